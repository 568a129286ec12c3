"""The outputs and link that a configuration names. Only the kind in use is imported: the heap is small."""

from blimpboard.hardware.pwm import PwmOutputs
from blimpcore.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from blimpboard.ports import BoardLink, Config


def open_outputs(config: "Config") -> PwmOutputs:
    if "pico" in config["board"]["type"]:
        return PwmOutputs(config["outputs"])
    from blimpboard.hardware.ledc import LedcOutputs

    return LedcOutputs(config["outputs"])


def open_link(config: "Config") -> "BoardLink":
    link = config["link"]
    if link["kind"] == "serial":
        from blimpboard.hardware.uart import UartLink

        return UartLink(link)
    if link["kind"] == "espnow":
        from blimpboard.hardware.espnow import EspNowLink

        return EspNowLink(link)
    from blimpboard.hardware.wifi import WifiLink

    return WifiLink(link, config["secrets"]["password"])
