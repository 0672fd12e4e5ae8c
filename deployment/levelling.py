"""Fair comparisons: the settings that put a request's methods on one level."""

from dataclasses import replace
from typing import Any

from ..data.errors import InputError
from ..decoders.decoder import Decoder
from ..decoders.general import EVOKED, IMAGERY
from ..harness.planning.fairness import PRIVILEGES
from ..harness.planning.request import Request

_USABLE = 0.47  # the share of a sampling rate up to which a band may reach


def with_equal_privileges(request: Request) -> Request:
    """A privilege that one method takes goes to all or, if one cannot use it, to none."""
    decoders = _decoders(request)
    shared = {}
    for name in PRIVILEGES:
        taken = [getattr(decoder.settings, name, None) for decoder in decoders.values()]
        unable = [method for method, value in zip(decoders, taken, strict=True) if value is None]
        if unable and request.overrides.get(name):
            raise InputError(
                f"{unable[0]} cannot {name}, so with --set {name}=true the methods have no same input. "
                "Leave the setting or the method out."
            )
        shared[name] = any(taken) and not unable
    return replace(request, levelled=dict.fromkeys(decoders, shared))


def with_same_input(request: Request) -> Request:
    """Equal privileges, and the window and band that suit the data's kind, unless the user sets others."""
    request = with_equal_privileges(request)
    paradigm = request.paradigm
    usual = EVOKED if paradigm.evoked else IMAGERY
    window = paradigm.window(usual["tmin"], usual["tmax"])
    common: dict[str, Any] = {
        **window,
        "low": usual["low"],
        "high": min(usual["high"], _USABLE * paradigm.sfreq),
    }
    common |= {name: request.overrides[name] for name in common if name in request.overrides}
    levelled = {}
    for method, decoder in _decoders(request).items():
        if getattr(decoder.settings, "rows", False):
            raise InputError(f"{method} takes unfiltered single channels. Leave it or --same-input out.")
        values = {**request.levelled[method], **common, **decoder.window(common["tmin"], common["tmax"])}
        if 0 < _USABLE * decoder.settings.resample < common["high"]:  # its rate would narrow the band
            values["resample"] = min(max(usual["resample"], 2.5 * common["high"]), paradigm.sfreq)
        levelled[method] = values
    return replace(request, levelled=levelled)


def _decoders(request: Request) -> dict[str, Decoder]:
    protocol = request.selection.protocols[0]
    return {method: request.decoder(protocol, method) for method in request.selection.methods}
