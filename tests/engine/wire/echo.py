"""A program that compiles the reader and the writer alone, for a contract with large numbers.

It copies a message from stdin to stdout, field by field.
"""

import sys

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

FIELD = descriptor_pb2.FieldDescriptorProto
# 63, 127 and the largest number all want the last slot, and 1 and 65 want another.
NUMBERS = [1, 15, 16, 21, 63, 64, 65, 127, 2048, 2**29 - 1]


def message_class(numbers):
    contract = descriptor_pb2.FileDescriptorProto(name="echo.proto", syntax="proto3")
    item = contract.message_type.add(name="Item")
    for number in numbers:
        item.field.add(name=f"f{number}", number=number, type=FIELD.TYPE_INT64)
    item.field.add(name="text", number=300, type=FIELD.TYPE_STRING)
    item.field.add(name="double", number=301, type=FIELD.TYPE_DOUBLE)
    item.field.add(name="single", number=302, type=FIELD.TYPE_FLOAT)
    items = contract.message_type.add(name="Items").field.add(name="items", number=70_000)
    items.type, items.type_name, items.label = FIELD.TYPE_MESSAGE, "Item", FIELD.LABEL_REPEATED
    pool = descriptor_pool.DescriptorPool()
    pool.Add(contract)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Items"))


Items = message_class(NUMBERS)

if __name__ == "__main__":
    from ulsched.v1 import scheduler_pb2

    scheduler_pb2.ScheduleRequest = Items

    from ulsched.compiled.borrowing import borrow, bytes_of
    from ulsched.compiled.jit import entry
    from ulsched.compiled.machine import float_at
    from ulsched.compiled.records import allocate
    from ulsched.compiled.warm import warm_entries
    from ulsched.model.refusal import Refusal
    from ulsched.wire import reader as r
    from ulsched.wire import writer as w
    from ulsched.wire.fields import field, layout, tag

    NAMES, Item = [*(f"f{n}" for n in NUMBERS), "text", "double", "single"], Items().items.add()
    FIELDS = tuple(field(f"items.{name}") for name in NAMES)
    TAGS = tuple(tag(Item, name) for name in NAMES)
    ITEMS, ITEMS_TAG = field("items"), tag(Items, "items")
    OUTER, INNER, TEXT = layout(), layout("items"), len(NUMBERS)

    @entry
    def echo(
        readers: list[r.Reader], refusals: list[Refusal], writers: list[w.Writer], given: memoryview
    ) -> int:
        reader, refusal, writer, after = readers[0], refusals[0], writers[0], 0
        borrow(reader.data, given)
        outer, item, data = reader.messages[0], reader.messages[1], bytes_of(reader.data)
        r.parse(reader, refusal, outer, OUTER, 0, len(data))
        for _ in range(r.count(outer, ITEMS)):
            after = r.parse_next(reader, refusal, outer, ITEMS, INNER, item, after)
            opened = w.begin(writer, ITEMS_TAG)
            for index in range(TEXT):
                w.put_integer(writer, TAGS[index], r.raw(item, FIELDS[index]))
            r.note_text(reader, item, FIELDS[TEXT], reader.cell_id)
            w.put_text(writer, TAGS[TEXT], reader, reader.cell_id)
            double, single = r.raw(item, FIELDS[TEXT + 1]), r.raw(item, FIELDS[TEXT + 2])
            w.put_double(writer, TAGS[TEXT + 1], float_at(data, double, np.float64))
            w.put_single(writer, TAGS[TEXT + 2], float_at(data, single, np.float32))
            w.end(writer, opened)
        return writer.at

    warm_entries()
    given, readers, writers = sys.stdin.buffer.read(), allocate(r.Reader), allocate(w.Writer)
    size = echo(readers, allocate(Refusal), writers, memoryview(given))
    sys.stdout.buffer.write(writers["data"][0][:size].tobytes())
