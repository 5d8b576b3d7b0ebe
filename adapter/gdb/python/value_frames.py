"""What only gdb knows of a frame: its registers, its own view of the variables, and a returned value."""

import re

import gdb

from candor.bridge import helper
from candor.value_operations import current_block
from candor.value_parts import bytes_of
from candor.value_store import INTEGERS, RECORDS, Held, keep, value_at, value_helper
from candor.value_types import blocks_at


def is_known_unoptimized(symtab):
    """Only gcc records its flags by default."""
    producer = (symtab.producer if symtab else None) or ""
    levels = re.findall(r" -O(\w*)", producer)
    return producer.startswith("GNU") and " -" in producer and levels[-1:] in ([], ["0"])


@value_helper
def gdb_variables():
    """Outermost first."""
    scopes = []
    block = current_block()
    while block is not None and not block.is_static:
        scopes.insert(0, [symbol for symbol in block if symbol.is_argument or symbol.is_variable])
        block = None if block.function else block.superblock
    listed = []
    for symbol in (symbol for scope in scopes for symbol in scope):
        entry = {"name": symbol.name, "isParameter": symbol.is_argument, "type": str(symbol.type), "line": symbol.line}
        entry["isTrusted"] = not symbol.needs_frame or is_known_unoptimized(symbol.symtab)
        try:
            value = symbol.value(gdb.selected_frame())
            item = Held(value)
            if item.address is not None or not value.is_optimized_out:
                entry["value"] = keep(item)
        except gdb.error:
            pass
        listed.append(entry)
    return listed


@helper
def register_names():
    architecture = gdb.selected_frame().architecture()
    general = [register.name for register in architecture.registers("general")]
    vector = [register.name for register in architecture.registers("vector") if re.match(r"[xyz]mm\d+$", register.name)]
    if not vector:
        vector = ["xmm%d" % number for number in range(16)]
    return {"general": general, "vector": vector, "float": [r.name for r in architecture.registers("float")]}


def scalars_in(value_type, offset=0):
    bare = value_type.strip_typedefs()
    if bare.code in RECORDS:
        for field in bare.fields():
            if hasattr(field, "bitpos"):
                yield from scalars_in(field.type, offset + (field.bitpos or 0) // 8)
    elif bare.code in (gdb.TYPE_CODE_ARRAY, gdb.TYPE_CODE_COMPLEX):
        for at in range(0, bare.sizeof, max(1, bare.target().sizeof)):
            yield from scalars_in(bare.target(), offset + at)
    else:
        yield offset, bare


def may_be_returned_in_memory(value_type):
    """A small class goes through memory if copying or destroying it runs code, which gdb's types do not settle."""
    bare = value_type.strip_typedefs()
    if bare.code == gdb.TYPE_CODE_ARRAY:
        return may_be_returned_in_memory(bare.target())
    if bare.code not in RECORDS:
        return False
    if bare.name and gdb.selected_frame().language() == "c++":
        own_name = re.escape(re.sub(r"<.*>", "", bare.name).rpartition("::")[2])
        special = r"virtual |~%s\(|\b%s\((const )?[\w:]*%s(<.*>)? &" % (own_name, own_name, own_name)
        if re.search(special, gdb.execute("ptype " + bare.name, to_string=True)):
            return True
    return any(may_be_returned_in_memory(field.type) for field in bare.fields() if hasattr(field, "bitpos"))


def returned_bytes(value_type, frame):
    """By the System V classification. None where that cannot be told."""
    scalars = list(scalars_in(value_type))
    is_vector = value_type.strip_typedefs().code == gdb.TYPE_CODE_ARRAY
    if is_vector or any(at % max(1, scalar.sizeof) or scalar.sizeof > 8 for at, scalar in scalars):
        return None
    integers, floats = ["rax", "rdx"], ["xmm0", "xmm1"]
    contents = b""
    for start in range(0, value_type.sizeof, 8):
        codes = {scalar.code for at, scalar in scalars if start <= at < start + 8}
        register = (floats if codes == {gdb.TYPE_CODE_FLT} else integers).pop(0)
        contents += bytes_of(frame.read_register(register))[:8]
    return contents


@value_helper
def returned_value(address):
    """None for a function that returns nothing or has no debug information."""
    functions = [block.function for block in blocks_at(int(address, 16)) if block.function]
    if not functions or functions[-1].type.target().strip_typedefs().code == gdb.TYPE_CODE_VOID:
        return None
    function, frame = functions[-1], gdb.newest_frame()
    value_type = function.type.target()
    bare = value_type.strip_typedefs()
    result = {"isExported": gdb.lookup_global_symbol(function.linkage_name) is not None, "type": str(value_type)}
    if bare.code in RECORDS and bare.sizeof > 16:
        value = value_at(int(frame.read_register("rax")), value_type)
    elif bare.code == gdb.TYPE_CODE_FLT and bare.name == "long double":
        value = frame.read_register("st0").cast(value_type)
    elif bare.code in INTEGERS and bare.sizeof == 16:
        value = gdb.Value(bytes_of(frame.read_register("rax")) + bytes_of(frame.read_register("rdx")), value_type)
    else:
        contents = None if may_be_returned_in_memory(value_type) else returned_bytes(value_type, frame)
        value = None if contents is None else gdb.Value(contents, value_type)
    return result if value is None else {**result, "value": keep(Held(value))}
