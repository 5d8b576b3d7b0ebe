"""Writes a value's one-line summary and lists its children.

A summary is a list of punctuation and leaves. Each leaf says which bits of the value and which memory it shows,
so that the adapter can judge it alone.
"""

import gdb

from candor.value_parts import element_count, element_part, fields_of
from candor.value_printers import printed
from candor.value_store import INTEGERS, RECORDS, REFERENCES, Held, calls_allowed, held, keep
from candor.value_store import value_at, value_from, value_helper

MAX_DEPTH = 6
KEY_LENGTH = 60


def is_character(value_type):
    bare = value_type.strip_typedefs()
    if bare.code not in (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_CHAR):
        return False
    return bare.sizeof == 1 or bool({value_type.name, bare.name} & {"wchar_t", "char16_t", "char32_t"})


def string_memory(pointer, limit):
    start = int(pointer)
    count = 0
    try:
        while count < limit and int((pointer + count).dereference()):
            count += 1
    except gdb.error:
        pass
    return [[hex(start), (count + 1) * pointer.dereference().type.sizeof]]


class Summary:
    def __init__(self, length, letter=None, tracksMemory=False):
        self.parts = []
        self.length = length
        self.room = length
        self.letter = letter
        self.tracks_memory = tracksMemory

    def text(self, text):
        self.parts.append(text)
        self.room -= len(text)

    def leaf(self, text, place, memory, **more):
        self.parts.append({"text": text, "place": place, "memory": memory, **more})
        self.room -= len(text)

    def add(self, item, offset, fixed=None, depth=0):
        """`offset` is the item's place in the root. Below a printer, `fixed` is the container's place instead."""
        self.add_as(printed(item), item, offset, fixed, depth)

    def add_as(self, shown, item, offset=0, fixed=None, depth=0):
        place = fixed or [offset, item.bits]
        mark = len(self.parts)
        try:
            if shown is not None:
                self._printed(shown, fixed or [offset, shown.used_bits], depth)
            elif item.type.code in RECORDS:
                self._record(item, offset, fixed, depth)
            elif item.type.code == gdb.TYPE_CODE_ARRAY:
                self._array(item, offset, fixed, depth)
            else:
                self._scalar(item, place)
        except Exception as error:
            del self.parts[mark:]
            self.leaf("<error: %s>" % error, place, [], error=str(error))

    def _format(self, value, **options):
        return value.format_string(raw=True, max_elements=self.length, **options)

    def _scalar(self, item, place):
        value, code, memory = item.value, item.type.code, item.memory()
        if item.holes:
            return self.leaf("?", place, [])
        value.fetch_lazy()
        if self.letter == "s" and code == gdb.TYPE_CODE_PTR and not is_character(item.type.target()):
            value = value.cast(gdb.lookup_type("char").pointer())
        if self.letter not in (None, "s") and (code in INTEGERS or code == gdb.TYPE_CODE_PTR):
            return self.leaf(self._format(value, format=self.letter), place, memory)
        if self.tracks_memory and code == gdb.TYPE_CODE_PTR and is_character(value.type.strip_typedefs().target()):
            memory += string_memory(value, self.length)
        self.leaf(self._format(value, deref_refs=False), place, memory)

    def _is_full(self, depth):
        return self.room <= 0 or depth >= MAX_DEPTH

    def _record(self, item, offset, fixed, depth):
        self.text("{")
        for index, (field, part, at) in enumerate(fields_of(item)):
            self.text(", " if index else "")
            if self._is_full(depth):
                self.leaf("...", fixed or [offset, item.bits], item.memory(), isRest=True)
                break
            if field.name:
                self.text(("<%s> = " if field.is_base_class else "%s = ") % field.name)
            self.add(part, offset + (at or 0), fixed, depth + 1)
        self.text("}")

    def _array(self, item, offset, fixed, depth):
        count = element_count(item)
        place = fixed or [offset, item.bits]
        if count == 0 and item.address is not None:
            return self.leaf(hex(item.address), place, [])
        if is_character(item.type.target()) and self.letter in (None, "s") and not item.holes:
            value = item.value
            # gdb refuses to read a large array whole.
            is_cut = count > self.length and item.address is not None
            if is_cut:
                value = value_at(item.address, item.type.target().array(self.length - 1))
            return self.leaf(self._format(value) + ("..." if is_cut else ""), place, item.memory())
        self.text("{")
        for index in range(count):
            self.text(", " if index else "")
            if self._is_full(depth):
                self.leaf("...", place, item.memory(), isRest=True)
                break
            part, at = element_part(item, index)
            self.add(part, offset + at, fixed, depth + 1)
        self.text("}")

    def _printed(self, shown, place, depth):
        reads = {} if shown.is_transparent else {"readsAnywhere": True}
        self.leaf("", place, shown.item.memory(), **reads)
        if shown.heading is not None:
            self.add_result(shown.heading, place, depth, shown.hint == "string")
        wanted = 1 if self._is_full(depth) else self.room // 3 + 2
        children = shown.children(0, wanted)
        if not children:
            return self.text("{}" if shown.heading is None else "")
        self.text("{" if shown.heading is None else " = {")
        for index, (name, child) in enumerate(children):
            self.text(", " if index else "")
            if self._is_full(depth):
                self.leaf("...", place, elements_memory(shown), isRest=True)
                break
            if shown.hint == "map":
                self.text("[")
                self.add_result(name, place, depth)
                self.text("] = ")
            elif shown.hint != "array":
                self.text("%s = " % name)
            self.add_result(child, place, depth)
        self.text("}")

    def add_result(self, result, place, depth, is_quoted=False):
        """Adds what a printer gave: a value, a lazy string or text."""
        if isinstance(result, Held):
            self.add(result, 0, place, depth + 1)
        elif hasattr(result, "encoding") and hasattr(result, "address"):
            self._lazy_string(result, place)
        else:
            text = str(result)
            text = text if len(text) <= self.length else text[: self.length] + "..."
            self.leaf('"%s"' % text if is_quoted else text, place, [])

    def _lazy_string(self, string, place):
        character = string.type.strip_typedefs().target()
        if string.length < 0:
            return self._scalar(Held(gdb.Value(string.address).cast(character.pointer())), place)
        count = min(string.length, self.length)
        size = count * character.sizeof
        # gdb drops one final NUL, so it gets one that is not part of the string.
        contents = bytes(gdb.selected_inferior().read_memory(string.address, size)) if size else b""
        value = value_from(contents, character.array(count))
        text = value.format_string(raw=True, max_elements=count + 1) + ("..." if count < string.length else "")
        self.leaf(text, place, [[hex(string.address), size]])


def elements_memory(shown):
    if shown.elements is None:
        return []
    return [[hex(int(shown.elements)), shown.count * shown.elements.dereference().type.sizeof]]


def is_expandable_pointer(item):
    if item.type.code != gdb.TYPE_CODE_PTR:
        return False
    target = item.type.target().strip_typedefs()
    if target.code in (gdb.TYPE_CODE_VOID, gdb.TYPE_CODE_FUNC) or target.sizeof == 0:
        return False
    return bool(item.holes) or int(item.value) != 0


def view_of(item, options):
    summary = Summary(**options)
    shown = printed(item)
    summary.add_as(shown, item)
    view = {"parts": summary.parts, "children": "none"}
    try:
        if shown is not None:
            if shown.has_children and shown.count != 0:
                view.update(children="listed", **({} if shown.count is None else {"count": shown.count}))
        elif item.type.code == gdb.TYPE_CODE_ARRAY and element_count(item):
            view.update(children="listed", count=element_count(item))
        elif item.type.code in RECORDS and next(fields_of(item), None):
            view["children"] = "listed"
        elif is_expandable_pointer(item):
            view["children"] = "target"
        if item.type.code == gdb.TYPE_CODE_PTR and not item.holes and int(item.value):
            view["pointsTo"] = hex(int(item.value))
    except gdb.error:
        # The summary already says that it cannot be read.
        pass
    return view


def key_text(key):
    summary = Summary(KEY_LENGTH)
    summary.add_result(key, [0, 0], 0)
    return "[%s]" % "".join(part if isinstance(part, str) else part["text"] for part in summary.parts)


def children_of(item, start, count):
    """Yields (description, Held or printer's text)."""
    shown = printed(item)
    if shown is not None:
        source = {"usedBits": shown.used_bits, "readsAnywhere": not shown.is_transparent}
        for index, (name, child) in enumerate(shown.children(start, count), start):
            name = key_text(name) if shown.hint == "map" else "[%d]" % index if shown.hint == "array" else name
            role = "printed" if shown.elements is None else "element"
            yield {"name": name, "role": role, "printer": source}, child
    elif item.type.code == gdb.TYPE_CODE_ARRAY:
        for index in range(start, min(start + count, element_count(item))):
            part, offset = element_part(item, index)
            yield {"name": "[%d]" % index, "role": "element", "bitOffset": offset}, part
    elif item.type.code in RECORDS:
        for field, part, offset in list(fields_of(item))[start : start + count]:
            is_member = field.name and not field.is_base_class
            name = field.name if is_member else "<%s>" % (field.name or "anonymous")
            place = {} if offset is None else {"bitOffset": offset}
            yield {"name": name, "role": "member" if is_member else "base", **place}, part


@value_helper
def view_value(id, options):
    with calls_allowed(False):
        return view_of(held(id), options)


@value_helper
def list_children(id, start, count, options):
    listed = []
    with calls_allowed(False):
        for child, item in children_of(held(id), start, count):
            if not isinstance(item, Held):
                item = Held(item.value() if hasattr(item, "encoding") else gdb.Value(str(item)))
            if options is not None and item.type.code not in REFERENCES:
                child["view"] = view_of(item, options)
            listed.append({**child, "value": keep(item)})
    return listed
