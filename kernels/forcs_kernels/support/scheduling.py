"""How threads share work: each calls the same kernel, which claims items until none is left."""

from typing import Any

from numba import types
from numba.core import imputils
from numba.extending import intrinsic, lower_builtin, models, register_model


class _Claims(types.SimpleIteratorType):  # type: ignore[misc]
    """Its value is the queue's address."""


register_model(_Claims)(models.OpaqueModel)


@lower_builtin("iternext", _Claims)  # type: ignore[untyped-decorator]
@imputils.iternext_impl(imputils.RefType.UNTRACKED)  # type: ignore[untyped-decorator]
def _claim(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    one = context.get_constant(types.int64, 1)
    queue = builder.bitcast(arguments[0], one.type.as_pointer())
    item = builder.atomic_rmw("add", queue, one, "monotonic")
    result.yield_(item)
    result.set_valid(builder.icmp_signed("<", item, builder.load(builder.gep(queue, [one]))))


def _claimed(_: Any, queue: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(queue)(context, builder, arguments[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return _Claims("claims", types.int64)(queue), generate


claimed = intrinsic(_claimed)  # the items that this thread gets, of a queue: the next, and the end
