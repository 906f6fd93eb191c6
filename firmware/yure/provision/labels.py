"""The labels for a house's nodes, and the slip that the inspector takes away."""

from dataclasses import dataclass
from pathlib import Path

import segno
import segno.helpers
from markupsafe import Markup

from yure.display.environment import environment
from yure.display.plain import floor_name
from yure.model.wifi import OWN_ADDRESS, Wifi, own_wifi
from yure.provision.access import DEFAULT_PORT, label_url
from yure.provision.identity import Identity
from yure.provision.site import WIRINGS, Site, nodes_of

FILE = "labels.html"


@dataclass(frozen=True)
class Labels:
    house: str
    host: str
    code: str
    own_wifi: Wifi | None
    inspector_code: str | None = None
    nodes: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each host and its sensors; lead first
    port: int = DEFAULT_PORT

    @classmethod
    def of(cls, site: Site, identity: Identity, lang: str) -> "Labels":
        nodes, spi = nodes_of(site, identity.house_id), WIRINGS[identity.wiring].spi
        places = {
            node.host: tuple(
                f"{sensor.name}: {floor_name(sensor.level, len(site.house.storeys), lang)}"
                + f" (SPI {address})" * site.one_node
                for sensor, address in zip(node.sensors, spi, strict=False)
            )
            for node in nodes
        }
        host, wifi = f"{nodes[0].host}.local", own_wifi(identity.house_key.encode())
        codes = identity.code, wifi, identity.inspector_code
        return cls(site.house.name, host, *codes, tuple(places.items()))

    @property
    def url(self) -> str:
        return label_url(self.host, self.port, self.code)

    def html(self, lang: str) -> str:
        wifi, second = self.own_wifi, self.inspector_code
        env = environment(Path(__file__).with_name("templates"), lang)
        return env.get_template(FILE).render(
            labels=self,
            address=self.url.partition("/#")[0],
            own_address=f"http://{OWN_ADDRESS}:{self.port}",
            page_qr=qr_svg(self.url),
            wifi_qr=wifi and wifi_qr_svg(wifi),
            inspector_qr=second and qr_svg(label_url(self.host, self.port, second)),
        )


def qr_code(text: str) -> segno.QRCode:
    return segno.make_qr(text, error="m")


def qr_svg(text: str) -> Markup:
    return Markup(qr_code(text).svg_inline(omitsize=True, light="#fff"))


def wifi_qr_svg(wifi: Wifi) -> Markup:
    return qr_svg(segno.helpers.make_wifi_data(wifi.name, wifi.password, "WPA"))
