"""Single steps of an expression. The adapter supplies every operand, so gdb never looks up a local itself."""

import gdb

from candor.bridge import helper
from candor.user_commands import undisturbed_calls
from candor.value_parts import bytes_of, element_part, find_member, most_derived
from candor.value_printers import limited, load_libstdcxx_printers
from candor.value_store import INTEGERS, RECORDS, REFERENCES, Held, calls_allowed, held, keep, value_helper
from candor.value_types import lookup, type_named

MAX_ASSIGNED_BYTES = 65536


def current_block():
    try:
        return gdb.selected_frame().block()
    except (gdb.error, RuntimeError):
        return None


def is_gdb_local(name):
    """Whether gdb would find the name through its own view of the frame, which may be stale."""
    block = current_block()
    if block is None:
        return False
    symbol, is_member = gdb.lookup_symbol(name, block)
    if symbol is None:
        return is_member
    while block is not None and not block.is_static and not block.is_global:
        if any(local.name == name and (local.is_variable or local.is_argument) for local in block):
            return True
        block = block.superblock
    return False


@value_helper
def look_up_name(name):
    """For a name that is none of the frame's variables."""
    block = current_block()
    is_hidden = is_gdb_local(name)
    if block is None:
        symbol = gdb.lookup_global_symbol(name) or gdb.lookup_static_symbol(name)
    else:
        symbol = lookup(name, block.static_block if is_hidden else block)
    if symbol is not None and symbol.addr_class == gdb.SYMBOL_LOC_TYPEDEF:
        return {"kind": "type"}
    if symbol is not None and symbol.is_function:
        return {"kind": "hidden" if is_hidden else "text"}
    if is_in_function(name, block) or (symbol is None and is_hidden):
        return {"kind": "hidden"}
    if symbol is None:
        return {"kind": "text" if type_named(name, block) is None else "type"}
    if symbol.addr_class == gdb.SYMBOL_LOC_OPTIMIZED_OUT:
        return {"kind": "absent"}
    return {"kind": "value", "value": keep(Held(symbol.value(gdb.selected_frame())))}


def is_in_function(name, block):
    """Whether the name is gdb's `function::variable`."""
    owner = name.rpartition("::")[0]
    symbol = lookup(owner, block) if owner and block is not None else None
    return symbol is not None and symbol.is_function


@helper
def expand_macros(text):
    return gdb.execute("macro expand " + text, to_string=True).partition("expands to: ")[2].strip() or text


def operand_text(index, item):
    """Through a pointer where possible, so that the operand stays an lvalue and is not read until needed."""
    is_lvalue = item.bit_size is None and item.type.code not in REFERENCES and item.address is not None
    gdb.set_convenience_variable("_candor%d" % index, item.value.address if is_lvalue else item.value)
    return ("(*$_candor%d)" if is_lvalue else "$_candor%d") % index


@value_helper
def apply_operation(template, mayCall):
    """`template` mixes text with the numbers of values."""
    text = "".join(part if isinstance(part, str) else operand_text(i, held(part)) for i, part in enumerate(template))
    with calls_allowed(mayCall), undisturbed_calls() as calls:
        value = gdb.parse_and_eval(text)
    if value.type.strip_typedefs().code != gdb.TYPE_CODE_VOID and not value.is_lazy and value.is_optimized_out:
        raise gdb.GdbError("The value has been optimized out.")
    return {"value": keep(Held(value)), "hasCalled": bool(calls)}


class This:
    """Stands for the pointer that gdb's xmethods expect, where the object may have no address."""

    def __init__(self, value):
        self.value = value

    def __getitem__(self, name):
        return self.value[name]

    def dereference(self):
        return self.value


@value_helper
def call_xmethod(id, name, arguments):
    """Runs gdb's stand-in for a method such as `size`. Unlike gdb's own call, the object need not be in memory."""
    item = held(id)
    values = [held(argument).value for argument in arguments]
    if (item.type.name or "").startswith("std::"):
        load_libstdcxx_printers()
    this = This(item.value) if item.address is None else item.value.address
    owners = [*gdb.objfiles(), gdb.current_progspace(), gdb]
    for matcher in (matcher for owner in owners for matcher in owner.xmethods if matcher.enabled):
        worker = matcher.match(item.type.unqualified(), name)
        if worker is None or isinstance(worker, list):
            continue
        expected = worker.get_arg_types()
        if len(values) != (0 if expected is None else len(expected) if isinstance(expected, (list, tuple)) else 1):
            continue
        with calls_allowed(False):
            result = limited(name, lambda: worker(this, *values))
        return keep(Held(gdb.Value(result)))
    return None


@value_helper
def select_member(id, name):
    item = held(id)
    if item.type.code not in RECORDS:
        raise gdb.GdbError("A value of type %s has no members." % item.value.type)
    found = find_member(item, name) or (item.address is not None and find_member(most_derived(item), name))
    if not found:
        return None
    return {"value": keep(found[0]), **({} if found[1] is None else {"bitOffset": found[1]})}


@value_helper
def select_element(id, index):
    part, offset = element_part(held(id), int(index))
    return {"value": keep(part), "bitOffset": offset}


@value_helper
def follow_pointer(id, wholeObject):
    item = held(id)
    if item.type.target().strip_typedefs().code == gdb.TYPE_CODE_VOID:
        raise gdb.GdbError("A void pointer cannot be followed. Cast it first.")
    target = Held(item.value.referenced_value())
    return keep(most_derived(target) if wholeObject else target)


@value_helper
def read_scalar(id):
    item = held(id)
    if item.type.code in RECORDS or item.type.code == gdb.TYPE_CODE_VOID:
        raise gdb.GdbError("A value of type %s is neither true nor false." % item.value.type)
    if item.type.code in INTEGERS or item.type.code == gdb.TYPE_CODE_PTR:
        return {"isTrue": int(item.value) != 0, "integer": str(int(item.value))}
    return {"isTrue": bool(item.value)}


@value_helper
def convert_for_assignment(target, source):
    """The bytes that assigning would store."""
    destination, value = held(target), held(source).value
    if destination.type.sizeof > MAX_ASSIGNED_BYTES:
        raise gdb.GdbError("An assignment may store at most %d bytes. Assign to its parts." % MAX_ASSIGNED_BYTES)
    is_whole = destination.type.code in RECORDS or destination.type.code == gdb.TYPE_CODE_ARRAY
    given = value.type.strip_typedefs()
    if destination.type.code == gdb.TYPE_CODE_ARRAY and given.code == gdb.TYPE_CODE_ARRAY:
        if given.sizeof <= destination.type.sizeof and given.target().sizeof == destination.type.target().sizeof:
            return bytes_of(value).ljust(destination.type.sizeof, b"\0").hex()
    if (is_whole or given.code in RECORDS) and given.unqualified() != destination.type.unqualified():
        raise gdb.GdbError("A value of type %s cannot be assigned to %s." % (value.type, destination.value.type))
    if given.code == gdb.TYPE_CODE_VOID:
        raise gdb.GdbError("There is no value to assign.")
    with calls_allowed(False):
        return bytes_of(value.cast(destination.type)).hex()
