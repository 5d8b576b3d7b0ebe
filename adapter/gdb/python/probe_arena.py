"""The memory that stubs run from and record into. adapter/debugger/probes/layout.ts describes the records."""

import re
import struct

MMAP, MUNMAP, MADVISE = 9, 11, 28
READ_WRITE, READ_EXECUTE = 3, 5
# Private and anonymous too.
UNRESERVED, EXACTLY_THERE = 0x4022, 0x100000
NO_HUGE_PAGES, NOT_IN_CORE_FILES, EMPTY_AFTER_FORK = 15, 16, 18

# Far below where libraries and stacks go, so that theirs stay the usual addresses, yet allowed by the sanitizers.
OUT_OF_THE_WAY = 0x7E9000000000
LOWEST_ADDRESS = 0x10000
JUMP_REACH = 1 << 30
# Trap hits that a thread can count on the shared clock before it claims a block.
HEAD_START = 1 << 24


def why_unfit(process):
    """Why this process must not get an arena, if there is a reason."""
    if not any(re.search(r"/ld-(linux|2\.)", each.path) for each in process.mappings()):
        return "it is not linked to glibc dynamically"
    if not re.search(r"^Max address space +unlimited", process.describe("limits"), re.MULTILINE):
        return "its address space is limited"
    if re.search(r"^(VmLck:\s+[1-9]|Seccomp:\s+1|x86_Thread_features:.*shstk)", process.describe("status"), re.M):
        return "it locks its memory, or restricts its system calls or returns"
    with open("/proc/%d/exe" % process.pid, "rb") as program:
        return "it may lock its memory" if b"\0mlockall\0" in program.read(1 << 20) else None


class Arena:
    """A header, then a block for each thread. The threads that come too late share the last block."""

    def __init__(self, process, shape):
        self.process = process
        self.shape = shape
        self.size = shape["headerSize"] + shape["blocks"] * shape["blockSize"]
        self.address = process.system_call(MMAP, OUT_OF_THE_WAY, self.size, READ_WRITE, UNRESERVED, -1, 0)
        self.code = []
        try:
            for advice in (NOT_IN_CORE_FILES, EMPTY_AFTER_FORK):
                process.system_call(MADVISE, self.address, self.size, advice)
        except OSError:
            self.unmap()
            raise
        try:
            process.system_call(MADVISE, self.address, self.size, NO_HUGE_PAGES)
        except OSError:
            pass  # This kernel has none.
        process.set_word(self.address + shape["isLiveField"], 1)

    def map_code(self, near, size):
        """Takes the top of a gap below `near`, where neither the heap nor a stack will grow."""
        mappings = self.process.mappings()
        floors = [LOWEST_ADDRESS] + [each.end for each in mappings]
        for floor, above in reversed(list(zip(floors, mappings))):
            start = above.start - size
            if floor <= start and near - JUMP_REACH < start < near:
                flags = UNRESERVED | EXACTLY_THERE
                start = self.process.system_call(MMAP, start, size, READ_EXECUTE, flags, -1, 0)
                self.code.append((start, size))
                return start
        raise OSError("No room near the code")

    def has_code_at(self, address):
        return any(start <= address < start + size for start, size in self.code)

    def unmap(self):
        # glibc keeps the descriptors of ended threads for new ones, so those must forget their blocks too.
        for block in self._claimed():
            slot = self.process.word(block + self.shape["ownerField"]) + self.shape["threadSlot"]
            if self.process.holds(slot, struct.pack("<Q", block)):
                self.process.set_word(slot, 0)
        for start, size in [*self.code, (self.address, self.size)]:
            self.process.system_call(MUNMAP, start, size)

    def block_of(self, thread_pointer):
        """None before the thread's first passing."""
        return thread_pointer and self.process.word(thread_pointer + self.shape["threadSlot"]) or None

    def is_private(self, block):
        return self._block(0) <= block < self._block(self.shape["blocks"] - 1)

    def is_full(self):
        return self.process.word(self.address) >= self.shape["blocks"] - 1

    def tick(self, block):
        time = self.process.word(block) + 1
        self.process.set_word(block, time)
        return time

    def latest_time(self):
        return max((self.process.word(block) for block in self._claimed()), default=0)

    def set_clocks(self, time):
        for block in self._claimed():
            self.process.set_word(block, time)
        self.process.set_word(self.address + self.shape["firstTimeField"], time + HEAD_START)

    def records(self, block, store, key):
        """The times and values under this key, and the time up to which some may have been overwritten."""
        stride = store["stride"]
        if not store["isRing"]:
            record = self.process.read(self._slot(block, store, key), stride)
            owner, time, earlier = struct.unpack_from("<3Q", record)
            return ([(time, record[24:])], earlier) if owner == key else ([], time)
        count, ring = self._ring(block, store, key)
        if count == 0:
            return [], 0
        length = self.shape["ringLength"]
        data = self.process.read(ring, length * stride)
        starts = [number % length * stride for number in range(max(1, count - length + 1), count + 1)]
        records = [(*struct.unpack_from("<2Q", data, start), data[start + 16 : start + stride]) for start in starts]
        # Two, because a signal that arrives inside a stub can leave one place with an older record.
        lost = max(time for _, time, _ in records[:2]) if count >= length else 0
        return [(time, values) for owner, time, values in records if owner == key], lost

    def retract(self, block, store, key, has_time):
        """Takes back the record that the thread was last writing. False if a signal handler's has come after it."""
        if store["isRing"]:
            count, ring = self._ring(block, store, key)
            record = ring + count % self.shape["ringLength"] * store["stride"]
        else:
            record = self._slot(block, store, key)
        if has_time and self.process.word(record) != key:
            return False
        if has_time and not store["isRing"]:
            self.process.set_word(record + 8, self.process.word(record + 16))
        self.process.set_word(record, 0)
        return True

    def _slot(self, block, store, key):
        return block + store["offset"] + key // 16 % self.shape["slots"] * store["stride"]

    def _ring(self, block, store, key):
        first = key // 16 % self.shape["rings"] * self.shape["ringLength"]
        records = block + store["offset"] + self.shape["rings"] * self.shape["ringLength"]
        return self.process.word(block + store["offset"] + first), records + first * store["stride"]

    def _block(self, index):
        return self.address + self.shape["headerSize"] + index * self.shape["blockSize"]

    def _claimed(self):
        return [self._block(index) for index in range(min(self.process.word(self.address), self.shape["blocks"]))]
