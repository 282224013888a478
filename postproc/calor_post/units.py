"""The units of summary keys, which depend on the case."""
from dataclasses import dataclass

_FIXED = {"time": "s", "seconds": "s", "error": "K", "peak_memory_bytes": "bytes", "modes.decay_rates": "1/s",
          "modes.time_constants": "s", "spectrum.stable_dt": "s", "effective.conductivity": "W/(m K)",
          "effective.series_bound": "W/(m K)", "effective.parallel_bound": "W/(m K)"}


def is_size(key: str) -> bool:
    return key.startswith("regions.") and key.endswith((".volume", ".area"))


@dataclass(frozen=True)
class Units:
    """The defaults are for files that do not say which case they come from."""
    temperature: str = "K or °C"
    power: str = "W, W/m or W/m²"
    transient: bool = False

    @staticmethod
    def typeset(temperature: str, power: str, transient: bool) -> "Units":
        """From the units as calor spells them. One that is empty is not known."""
        return Units({"C": "°C", "K": "K"}.get(temperature, Units.temperature),
                     power.replace("^2", "²") or Units.power, transient)

    def of(self, key: str) -> str:
        family = key.split(".")[0]
        if is_size(key):
            absent = {"W": 0, "W/m": 1, "W/m²": 2}.get(self.power)  # axes that the grid leaves out
            return "" if absent is None else ("", "m", "m²", "m³")[2 + key.endswith(".volume") - absent]
        if family == "switches" and ".times." in key:
            return "s"
        if family in ("temperature", "probes", "nodes", "regions"):
            return self.temperature
        if family in ("heat_flow", "links"):
            return self.power
        if key in ("energy.source", "energy.stored"):
            return self.power.replace("W", "J") if self.transient else self.power
        return next((unit for name, unit in _FIXED.items() if f"{key}.".startswith(f"{name}.")), "")


def labelled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
