"""An office's part in a hub's tests: its register, its staff and their photos."""

import io

from PIL import Image

from support.hubs import hidden_fields
from yure_hub.store import organisations, register, staff

HEAD = "顧客番号,氏名,住所,電話番号,mail,緯度,経度,organisation,language\n"
REGISTER = HEAD + (
    "001,甲野 一,桜町一丁目2番3号,090-1111-0001,one@example.org,36.2,138.0,甲工務店,\n"
    "002,甲野 二,桜町2-1-5,096-111-0002,two@example.org,36.2,138.001,甲工務店,en\n"
    "B-777,乙川 三,川端1丁目9,080-2222-0003,three@example.org,36.2,138.002,乙ホーム,\n"
)


def load(hub, text=REGISTER, client=None, **query):
    return (client or hub.admin()).post("/v1/register", content=text.encode(), params=query)


def installed(hub, text=REGISTER):
    """Imports the houses, and gives each a node."""
    load(hub, text).raise_for_status()
    numbers = [line.partition(",")[0] for line in text.splitlines()[1:]]
    return [hub.node(token=hub.token(register.house_numbered(hub.db, n))) for n in numbers]


def employ(hub, name, role, organisation=""):
    """A client with the new user's API key and session, and the token of its forms in `form`."""
    with hub.db.write() as connection:
        own = organisations.scope_of(connection, organisation)
        row = {"name": name, "role": role, "organisation_id": own, "password_hash": ""}
        connection.execute(staff.users.insert(), row)
    client = hub.session(name)
    client.headers["Authorization"] = f"Bearer {staff.open_session(hub.db, name, None)}"
    client.form = hidden_fields(client.get("/earthquakes"))
    return client


def photo(size=(64, 48), colour="brown", kind="JPEG", **options):
    Image.new("RGB", size, colour).save(saved := io.BytesIO(), kind, **options)
    return saved.getvalue()
