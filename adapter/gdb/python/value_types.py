"""Finds gdb's type for a variable that Candor read from the debug information, and makes values of it."""

import re

import gdb

from candor.value_store import INTEGERS, RECORDS, REFERENCES, Held, held, integer_type, keep, value_at, value_from
from candor.value_store import forbid_calls_in_batch, value_helper
from candor.value_views import view_of

CODES = {
    "integer": INTEGERS,
    "float": (gdb.TYPE_CODE_FLT, gdb.TYPE_CODE_DECFLOAT, gdb.TYPE_CODE_COMPLEX),
    "pointer": (gdb.TYPE_CODE_PTR,),
    "reference": REFERENCES,
    "array": (gdb.TYPE_CODE_ARRAY,),
    "struct": RECORDS,
    "union": RECORDS,
}

# The queries so far, and by their numbers the types that do not depend on the frame.
_queries = []
_known_types = {}


def fits(candidate, shape):
    """Copies of a template share names and lines, so a type is trusted only if it has the expected layout."""
    bare = candidate.strip_typedefs()
    kind = shape["kind"]
    if kind not in CODES:
        return shape["size"] in (0, bare.sizeof) or kind != "unknown"
    if bare.code not in CODES[kind]:
        return False
    if shape["size"] and bare.sizeof and shape["size"] != bare.sizeof:
        return False
    if bare.code == gdb.TYPE_CODE_INT and bare.is_signed != shape["isSigned"]:
        return False
    if "target" in shape:
        return fits(bare.target(), shape["target"])
    if "members" in shape and bare.sizeof:
        fields = {field.name: field.type for field in bare.fields()}
        return all(name in fields and fits(fields[name], member) for name, member in shape["members"])
    return True


def blocks_at(pc):
    try:
        block = gdb.block_for_pc(pc)
    except RuntimeError:
        block = None
    while block is not None:
        yield block
        block = block.superblock


def symbols_for(query):
    name = query["name"]
    for pc in query["pcs"]:
        for block in blocks_at(int(pc, 16)):
            # A global of a namespace has a qualified name in gdb.
            if block.is_static or block.is_global:
                candidates = [lookup(name, block)]
            else:
                candidates = (symbol for symbol in block if symbol.name == name)
            for symbol in candidates:
                if symbol is not None and query["line"] in (0, symbol.line) and fits(symbol.type, query["shape"]):
                    yield symbol


def lookup(name, block):
    try:
        return gdb.lookup_symbol(name, block)[0]
    except gdb.error:
        return None


def type_named(name, block):
    try:
        return gdb.lookup_type(name) if block is None else gdb.lookup_type(name, block)
    except (gdb.error, RuntimeError):
        return None


def type_from_shape(shape, block):
    kind = shape["kind"]
    found = type_named(re.sub(r"^((const|volatile) )+", "", shape["name"]), block)
    if found is not None and fits(found, shape):
        return found
    if kind == "integer":
        return integer_type(shape["size"], shape["isSigned"])
    if kind == "float" and shape["size"] in (4, 8):
        return gdb.lookup_type("float" if shape["size"] == 4 else "double")
    target = type_from_shape(shape["target"], block) if "target" in shape else None
    if kind == "pointer":
        return (target or gdb.lookup_type("void")).pointer()
    if kind == "reference" and target is not None:
        return value_at(0, target).reference_value().type
    if kind == "array" and target is not None:
        return target.array(shape.get("count", 0) - 1)
    return None


def find_type(number):
    """gdb has no block for an inline instance without code, so the variable itself may be unknown to it."""
    query, key = _queries[number], (gdb.current_progspace(), number)
    if key in _known_types:
        return _known_types[key]
    for symbol in symbols_for(query):
        if not symbol.type.dynamic:
            _known_types[key] = symbol.type
            return symbol.type
        try:
            return symbol.value(gdb.selected_frame()).type
        except gdb.error:
            break
    found = type_from_shape(query["shape"], next(blocks_at(int(query["pcs"][0], 16)), None))
    if found is None:
        raise gdb.GdbError("gdb does not know the type " + query["shape"]["name"])
    _known_types[key] = found
    return found


def held_value(value_type, address, data, holes):
    if address is not None:
        start = int(address, 16)
        if value_type.strip_typedefs().code not in REFERENCES:
            return Held(value_at(start, value_type), bit_address=8 * start)
        contents = bytes(gdb.selected_inferior().read_memory(start, value_type.sizeof))
        return Held(value_from(contents, value_type), bit_address=8 * start)
    contents = bytes.fromhex(data)
    holes = [(at, size) for at, size in holes if at < 8 * value_type.sizeof]
    missing = value_type.sizeof - len(contents)
    if missing > 0:
        holes = [*holes, (8 * len(contents), 8 * missing)]
    return Held(value_from(contents, value_type), holes, bit_address=None)


@value_helper
def make_value(of, address=None, data=None, holes=(), preview=None):
    """`of` is a query for a variable or its number, or names a value whose type, or target's type, is wanted."""
    forbid_calls_in_batch()
    facts = {}
    if "shape" in of:
        _queries.append(of)
        of = facts = {"queried": len(_queries) - 1}
    if "targetOf" in of:
        value_type = held(of["targetOf"]).type.target()
    else:
        value_type = held(of["sameAs"]).value.type if "sameAs" in of else find_type(of["queried"])
    item = held_value(value_type, address, data, holes)
    facts.update(keep(item))
    if preview is not None and item.type.code not in REFERENCES:
        facts["view"] = view_of(item, preview)
    return facts


@value_helper
def thread_local_value(query):
    for symbol in symbols_for(query):
        return keep(Held(symbol.value(gdb.selected_frame())))
    raise gdb.GdbError("gdb does not know the thread-local variable " + query["name"])


gdb.events.new_objfile.connect(lambda _: _known_types.clear())
gdb.events.clear_objfiles.connect(lambda _: _known_types.clear())
