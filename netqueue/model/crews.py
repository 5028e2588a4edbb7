"""People or robots that several stations share, for repairs and setups."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field

from netqueue.model import limits
from netqueue.model.base import AS_WHOLE, Name, Part


class Crew(Part):
    """Members who answer calls for repairs and setups in turn, such as `Crew("fitters", 2)`."""

    name: Name = Field(description="Its own name, by which failure modes and setups call it.")
    size: Annotated[int, Field(ge=1, le=limits.MAX_SERVERS), AS_WHOLE] = Field(
        1, description="The number of its members."
    )

    _positional: ClassVar = ("name", "size")

    if TYPE_CHECKING:

        def __init__(self, name: str, size: int = ..., **fields: Any) -> None: ...
