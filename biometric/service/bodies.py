"""A request's body may hold only a session's files. Anything else would be ignored, so it is refused."""

from fastapi import Request
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException

from biometric.service.refusals import Refusal

_FIELD = "files"
_FORMS = ("multipart/form-data", "application/x-www-form-urlencoded")
_EMPTY = (b"", b"{}", b"null")
"""Some clients send empty JSON with every POST."""
_HINT = f"send each file in a multipart field called `{_FIELD}`, and options in the query, as in `?rate=8000`."


async def checked_form(request: Request) -> FormData:
    """The request keeps it, so the body is read only once. The caller closes it."""
    is_form = request.headers.get("content-type", "").lower().startswith(_FORMS)
    try:
        form = await request.form()
        other = b"" if is_form else await request.body()
    except (HTTPException, MemoryError):
        raise
    except Exception:
        raise HTTPException(400, "The body cannot be read.") from None
    if other.strip() not in _EMPTY:
        raise Refusal("bad-input", "The body is not a multipart form.", _HINT)
    for field, value in form.multi_items():
        is_file = isinstance(value, UploadFile)
        if field == _FIELD and is_file:
            continue
        await form.close()
        if is_file:
            raise Refusal("bad-input", f"A file was sent in the field {field!r:.80}.", _HINT)
        code = "bad-input" if field == _FIELD else "bad-parameter"
        raise Refusal(code, f"The form field {field!r:.80} holds text, and only files are read from a form.", _HINT)
    return form
