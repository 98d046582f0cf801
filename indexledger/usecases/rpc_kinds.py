"""What an entry in the table of RPCs holds, and its five kinds.

The kinds differ in what the use case takes and gives. Their type parameters let mypy check the use
case against the entry, and a client's call against both.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, ParamSpec, Protocol, TypeVar

from indexledger.answers import Answer

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from indexledger.drafting.circumstances import Actor
    from indexledger.engine.context import Context
    from indexledger.usecases.waiting import Wait
    from indexledger_ledger.tokens import Role

Pool = Literal["quick", "long", "feed", "streams", "proofs"]
"""A server keeps these apart, so that nothing holds up point queries or trades."""


class Paged(Protocol):
    known_at: str
    page_size: int
    page_token: str


Fields = ParamSpec("Fields")
Request = TypeVar("Request")
PagedRequest = TypeVar("PagedRequest", bound=Paged)
Item = TypeVar("Item", bound="DataclassInstance")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Rpc(Generic[Fields, Request, Result]):
    """A `Request` is built from `Fields`, and its caller gets a `Result`."""

    request: Callable[Fields, Request]
    """The class that its use case takes: its message, or else a `Submission` or an `Upload`."""
    answer: type
    """The class of its answer, or of each row or streamed item."""
    use_case: Callable[[], Callable[..., Any]]
    """In a lambda, so that its module is not imported before a call needs it."""
    roles: "frozenset[Role]"
    """Who may call it. There is no default, so that no RPC is left open."""
    _: KW_ONLY
    indices: Callable[[Request, Sequence[str]], Sequence[str]] | None = None
    """The indices that a request tells of, given those of the token.

    Without it, a token that is limited to some indices cannot call this RPC.
    """
    published: Callable[[Request], bool] | None = None
    """Whether a request gives only published values.

    Without it, a token that is limited to published values cannot call this RPC.
    """
    objection: Callable[[Request, Collection[str]], str | None] | None = None
    """Why a token with these roles may not make this request, if it may not."""
    pool: Pool = "quick"
    """`long` for anything slower than a point query."""
    named: str = ""
    """Its name in the service. Only needed if `request` is not its message."""

    @cached_property
    def name(self) -> str:
        return self.named or self.request.__name__.removesuffix("Request")

    def is_open_to_limits(self, indices: Sequence[str], published_only: bool) -> bool:
        """Whether a token with these limits can make any request of it."""
        return bool((self.indices or not indices) and (self.published or not published_only))

    def run(self, context: "Context", request: Request, actor: "Actor") -> Any:
        if actor.is_limited:
            from indexledger.engine.limited import LimitedContext

            context = LimitedContext(context, actor.indices)
        return self.use_case()(context, request)


@dataclass(frozen=True)
class UnaryRpc(Rpc[Fields, Request, Item]):
    """Gives one answer."""

    answer: type[Item]
    use_case: "Callable[[], Callable[[Context, Request], Item]]"


@dataclass(frozen=True)
class CallerRpc(Rpc[Fields, Request, Item]):
    """Gives one answer about the caller, so its use case also takes the actor."""

    answer: type[Item]
    use_case: "Callable[[], Callable[[Context, Request, Actor], Item]]"

    def run(self, context: "Context", request: Request, actor: "Actor") -> Item:
        return self.use_case()(context, request, actor)


@dataclass(frozen=True)
class ListRpc(Rpc[Fields, PagedRequest, Answer[Item]]):
    """Gives rows, which a server sends in pages."""

    answer: type[Item]
    use_case: "Callable[[], Callable[[Context, PagedRequest], Answer[Item]]]"


@dataclass(frozen=True)
class StreamRpc(Rpc[Fields, Request, Iterator[Item]]):
    """Gives one answer after another."""

    answer: type[Item]
    use_case: "Callable[[], Callable[[Context, Request], Iterator[Item | Wait]]]"


@dataclass(frozen=True)
class CommitRpc(Rpc[Fields, Request, Item]):
    """Makes a commit. Its use case also takes the actor, and its request has an idempotency key."""

    answer: type[Item]
    use_case: "Callable[[], Callable[[Context, Request, Actor], Item]]"
    _: KW_ONLY
    pool: Pool = "long"

    def run(self, context: "Context", request: Request, actor: "Actor") -> Item:
        return self.use_case()(context, request, actor)


AnyRpc = Rpc[..., Any, Any]
