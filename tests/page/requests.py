"""The page over plain HTTP."""

import html
import io
import json
import zipfile
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

FIXTURES = Path(__file__).parents[1] / "fixtures"
STORM = "event,caissons,slid,limit_friction\n{},40,11,0.5\n"


def ask(served, path, form=None, body=None, **headers):
    """The status, text and Location of one request. A path without a leading / is under the token."""
    address = urlsplit(served.address)
    connection = HTTPConnection(address.netloc, timeout=120)
    if form is not None:
        body, headers = urlencode(form), {"Content_Type": "application/x-www-form-urlencoded", **headers}
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    whole = path if path.startswith("/") else address.path + path
    connection.request("GET" if body is None else "POST", whole, body, headers)
    reply = connection.getresponse()
    content = reply.read()
    text = html.unescape(content.decode()) if "text" in reply.headers["Content-Type"] else content
    connection.close()
    return reply.status, text, reply.headers["Location"]


def upload(served, name, content, goal="fit", key="model", value="friction"):
    file = f'name="file"; filename="{name}"\r\n\r\n'.encode() + (
        content.encode() if isinstance(content, str) else content
    )
    parts = [f'name="{key}"\r\n\r\n{value}'.encode(), file]
    body = b"".join(b"--edge\r\nContent-Disposition: form-data; %b\r\n" % part for part in parts) + b"--edge--\r\n"
    return ask(served, f"upload/{goal}", body=body, Content_Type="multipart/form-data; boundary=edge")


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def finished(served, job):
    """The text of the screen that a job leads to."""
    while not json.loads(ask(served, f"{job}/state")[1])["ended"]:
        pass
    _, text, further = ask(served, job)
    return ask(served, further)[1] if further else text


def run(served, path, **form):
    status, text, job = ask(served, path, form)
    assert status == 303, text
    return finished(served, job)
