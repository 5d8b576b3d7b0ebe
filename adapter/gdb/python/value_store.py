"""The values that the adapter refers to by number. They last until a later stop asks for one."""

import contextlib
import functools

import gdb

from candor.bridge import batch, helper

REFERENCES = (gdb.TYPE_CODE_REF, gdb.TYPE_CODE_RVALUE_REF)
RECORDS = (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION)
INTEGERS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_CHAR, gdb.TYPE_CODE_BOOL, gdb.TYPE_CODE_ENUM, gdb.TYPE_CODE_FLAGS)
KINDS = {
    gdb.TYPE_CODE_PTR: "pointer",
    gdb.TYPE_CODE_ARRAY: "array",
    gdb.TYPE_CODE_FUNC: "function",
    gdb.TYPE_CODE_METHOD: "function",
    gdb.TYPE_CODE_VOID: "void",
    **dict.fromkeys(REFERENCES, "reference"),
    **dict.fromkeys(RECORDS, "record"),
}

ASK_GDB = object()

_held = []
_epoch = None


@contextlib.contextmanager
def calls_allowed(is_allowed):
    must_change = not is_allowed and gdb.parameter("may-call-functions")
    if must_change:
        gdb.execute("set may-call-functions off")
    try:
        yield
    finally:
        if must_change:
            gdb.execute("set may-call-functions on")


def forbid_calls_in_batch():
    """Each change of the setting is a record for the adapter to read."""
    if gdb.parameter("may-call-functions"):
        batch.enter_context(calls_allowed(False))


def address_of(value):
    """None for a value that is not in memory."""
    code = value.type.strip_typedefs().code
    # gdb gives a reference the address of what it refers to.
    if code in REFERENCES or code == gdb.TYPE_CODE_VOID:
        return None
    # To give an array an address, gdb would call malloc in the program.
    with calls_allowed(code not in (gdb.TYPE_CODE_ARRAY, gdb.TYPE_CODE_STRING)):
        return None if value.address is None else int(value.address)


class Held:
    """A gdb.Value, with the bit ranges of it that are mere filler and, for a bit-field, where its bits are."""

    def __init__(self, value, holes=(), bit_size=None, bit_address=ASK_GDB):
        self.value = value
        self.holes = holes
        self.bit_size = bit_size
        self.type = value.type.strip_typedefs()
        self.bits = bit_size or 8 * self.type.sizeof
        if bit_address is ASK_GDB:
            address = address_of(value)
            bit_address = None if address is None else 8 * address
        self.address, self.bit_shift = (None, 0) if bit_address is None else divmod(bit_address, 8)
        self.cursor = None

    def memory(self):
        """As a list of ranges, empty when the value is not in memory."""
        return [] if self.address is None else [[hex(self.address), (self.bit_shift + self.bits + 7) // 8]]

    def part(self, value, bit_offset, bit_size=None):
        size = bit_size or 8 * value.type.sizeof
        holes = [(at - bit_offset, n) for at, n in self.holes if at < bit_offset + size and at + n > bit_offset]
        return Held(value, holes, bit_size, None if self.address is None else 8 * self.address + bit_offset)


def value_helper(function):
    """A helper that takes the `epoch` of its stop."""

    @functools.wraps(function)
    def call(epoch, **arguments):
        global _epoch
        if _epoch is not None and epoch < _epoch:
            raise gdb.GdbError("The program has moved on.")
        if epoch != _epoch:
            _epoch = epoch
            _held.clear()
        return function(**arguments)

    return helper(call)


def held(number):
    return _held[number]


def keep(item):
    """Numbers a Held and describes it, without reading the program's memory."""
    _held.append(item)
    facts = {
        "id": len(_held) - 1,
        "type": str(item.value.type),
        "kind": KINDS.get(item.type.code, "scalar"),
        "bitSize": item.bits,
    }
    if item.type.code in RECORDS and item.type.name:
        facts["className"] = item.type.name
    if item.address is not None:
        facts.update(address=hex(item.address), bitShift=item.bit_shift)
    return facts


def value_at(address, value_type):
    return gdb.Value(address).cast(value_type.pointer()).dereference()


def value_from(contents, value_type):
    """Given a value past its limit, gdb throws through the Python interpreter and corrupts it."""
    limit = gdb.parameter("max-value-size")
    if limit and 0 < limit < value_type.sizeof:
        raise gdb.GdbError("A value that is not in memory may have at most %d bytes." % limit)
    return gdb.Value(contents.ljust(value_type.sizeof, b"\0"), value_type)


def integer_type(size, is_signed):
    return gdb.selected_inferior().architecture().integer_type(8 * size, is_signed)


def is_readable(address):
    try:
        gdb.selected_inferior().read_memory(address, 1)
        return True
    except (gdb.error, OverflowError, ValueError):
        return False
