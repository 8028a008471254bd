"""The contract's methods, fields and enum values, as the installed stubs have them."""

from google.protobuf.descriptor_pb2 import FieldDescriptorProto

from ulsched.v1.scheduler_pb2 import DESCRIPTOR


def survey(contract=DESCRIPTOR):
    offer = {}
    for service in contract.services_by_name.values():
        for method in service.methods:
            offer[method.full_name] = {
                "takes": "stream " * method.client_streaming + method.input_type.name,
                "returns": "stream " * method.server_streaming + method.output_type.name,
            }
    for enum in contract.enum_types_by_name.values():
        for value in enum.values:
            offer[f"{enum.full_name}.{value.name}"] = {"number": value.number}
    for message in contract.message_types_by_name.values():
        for part in message, *message.nested_types:
            offer.update({field.full_name: _traits(field) for field in part.fields})
    return offer


def _traits(field):
    named = field.message_type or field.enum_type
    kind = named.name if named else FieldDescriptorProto.Type.Name(field.type)
    return {
        "number": field.number,
        "type": "repeated " * field.is_repeated + kind,
        "json_name": field.json_name,
        "oneof": field.containing_oneof and field.containing_oneof.name,
    }
