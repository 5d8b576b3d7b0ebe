"""The members and elements of a value, each with its place in the whole."""

import gdb

from candor.value_store import RECORDS, Held, integer_type, value_at, value_from


def fields_of(item):
    """Yields (field, part, bit offset). Static members are left out; a virtual base has no fixed offset."""
    for field in item.type.fields():
        if not hasattr(field, "bitpos") or (field.artificial and not field.is_base_class):
            continue
        if field.is_base_class and not has_data(field.type):
            continue
        yield (field, *field_part(item, field))


def field_part(item, field):
    if field.bitpos is None:
        return Held(item.value[field]), None
    if field.is_base_class and item.address is None:
        # gdb's own cast to a base class would read a vtable through the object's address.
        start = field.bitpos // 8
        value = value_from(bytes_of(item.value)[start : start + field.type.sizeof], field.type)
    else:
        value = item.value[field]
    return item.part(value, field.bitpos, field.bitsize or None), field.bitpos


def has_data(record):
    return any(
        has_data(field.type) if field.is_base_class else hasattr(field, "bitpos") and not field.artificial
        for field in record.strip_typedefs().fields()
    )


def find_member(item, name):
    """Returns (part, bit offset) or None, looking into anonymous members and base classes."""
    fields = item.type.fields()
    for field in fields:
        if field.name == name and not field.is_base_class:
            return field_part(item, field) if hasattr(field, "bitpos") else (Held(item.value[name]), None)
    for field in fields:
        if (field.is_base_class or not field.name) and field.type.strip_typedefs().code in RECORDS:
            inner, offset = field_part(item, field)
            found = find_member(inner, name)
            if found:
                return found[0], None if offset is None or found[1] is None else offset + found[1]
    return None


def element_count(item):
    low, high = item.type.range()
    return max(0, high - low + 1)


def element_part(item, index):
    """Returns (part, bit offset). Memory may be indexed past the declared end, as in C."""
    element = item.type.target()
    offset = 8 * index * element.sizeof
    if item.address is not None:
        value = value_at(item.address + offset // 8, element)
    elif 0 <= index < element_count(item):
        value = item.value[index]
    else:
        raise gdb.GdbError("There is no element %d, and this array is not in memory." % index)
    return item.part(value, offset), offset


def bytes_of(value):
    bare = value.type.strip_typedefs()
    # A cast would turn an array into a pointer.
    if bare.code == gdb.TYPE_CODE_ARRAY:
        return b"".join(bytes_of(value[index]) for index in range(bare.range()[1] + 1))
    raw = value.cast(integer_type(1, False).array(bare.sizeof - 1))
    return bytes(int(raw[index]) for index in range(bare.sizeof))


def most_derived(item):
    """The whole object, when the value is the base class of a larger one."""
    try:
        if item.type.code == gdb.TYPE_CODE_STRUCT and item.address is not None:
            dynamic = item.value.dynamic_type
            if dynamic.strip_typedefs().unqualified() != item.type.unqualified():
                # The vtable says how far the whole object starts before this part.
                word = integer_type(8, True)
                to_top = value_at(int(value_at(item.address, word)) - 16, word)
                return Held(value_at(item.address + int(to_top), dynamic))
    except gdb.error:
        pass
    return item
