"""HotSpot's settings, from its command line and its configuration file."""
from collections.abc import Sequence
from pathlib import Path

from ..errors import Failure
from ..text import suggestion
from .lines import Line, lines_of, warn

NOTHING = "(null)"
COMMAND_LINE = "the command line"

_DEFAULTS = {
    "t_chip": "150e-6", "k_chip": "100", "p_chip": "1.75e6",
    "t_interface": "20e-6", "k_interface": "4", "p_interface": "4e6",
    "s_spreader": "0.03", "t_spreader": "0.001", "k_spreader": "400", "p_spreader": "3.55e6",
    "s_sink": "0.06", "t_sink": "0.0069", "k_sink": "400", "p_sink": "3.55e6",
    "r_convec": "0.1", "c_convec": "140.4", "ambient": "318.15", "init_temp": "333.15", "sampling_intvl": "3.333e-6",
    "grid_rows": "64", "grid_cols": "64", "grid_map_mode": "avg", "detailed_3D": "off", "leakage_used": "0",
    **dict.fromkeys("f p o c d materials_file grid_layer_file init_file steady_file grid_steady_file "
                    "grid_transient_file material_chip material_interface material_spreader material_sink".split(),
                    NOTHING),
}
_NOT_MODELLED = {
    "model_secondary": "the secondary path through the board",
    "package_model_used": "the model of fins and fan; give the sink's resistance as -r_convec",
    "use_microchannels": "microchannels",
    "use_microfluidic_cooling": "microchannels",
    "dtm_used": "thermal management",
    "block_omit_lateral": "a block model without lateral flow; a layer file can turn that flow off",
    "leakage_mode": "any leakage but that of mode 0",
}
# These steer HotSpot's solver or floorplanner, or describe something that one of the above must turn on.
_WITHOUT_EFFECT = """
    model_type base_proc_freq thermal_threshold
    r_convec_sec c_convec_sec n_metal t_metal t_c4 s_c4 n_c4 s_sub t_sub s_solder t_solder s_pcb t_pcb
    package_config_file natural_convec flow_type sink_type fin_height fin_width channel_width pin_height pin_diam
    pin_dist fan_radius motor_radius rpm
    pumping_pressure pump_internal_res inlet_temperature coolant_material coolant_capac coolant_res coolant_visc
    wall_material wall_capac wall_res htc network_file
    wrap_l2 l2_label model_rim rim_thickness compact_ratio n_orients P0 Davg Kmoves Rcool Rreject Nmax lambdaA lambdaT
    lambdaW""".split()
_KNOWN = {name.lower(): name for name in [*_DEFAULTS, *_NOT_MODELLED, *_WITHOUT_EFFECT]}


def _name_of(line: Line) -> str:
    flag = line.words[0]
    if flag[:1] != "-" or flag[1:].lower() not in _KNOWN:
        raise line.fault(f"{flag} is not a setting" + suggestion(flag, (f"-{name}" for name in _KNOWN.values())))
    if len(line.words) != 2:
        raise line.fault(f"{flag} takes one value, and has {' '.join(line.words[1:]) or 'none'}")
    return _KNOWN[flag[1:].lower()]


class Settings:
    """The first setting of a name wins, and the command line comes first."""

    def __init__(self, words: Sequence[str]) -> None:
        self._given: dict[str, Line] = {}
        for start in range(0, len(words), 2):
            line = Line(COMMAND_LINE, list(words[start:start + 2]))
            self._given.setdefault(_name_of(line), line)
        if configuration := self.path("c"):
            self._read(configuration)
        for name, what in _NOT_MODELLED.items():
            is_on = name in self._given and self[name].number(f"-{name}") != 0
            if is_on and (name != "leakage_mode" or self.is_on("leakage_used")):
                raise self[name].fault(f"-{name} is on, but calor-chip does not model {what}")

    def _read(self, path: Path) -> None:
        if not (lines := lines_of(path)):
            warn(f"{path} has no settings")
        for line in lines:
            name = _name_of(line)
            if name not in ("o", "c", "d"):
                self._given.setdefault(name, line)
            elif name == "o" and "o" not in self._given and line.words[1] != NOTHING:
                warn(f"{line.place}: as in HotSpot, -o counts only on the command line")

    def __getitem__(self, name: str) -> Line:
        return self._given.get(name) or Line("the defaults", [f"-{name}", _DEFAULTS[name]])

    def path(self, name: str) -> Path | None:
        text = self[name].words[1]
        return None if text == NOTHING else Path(text)

    def required_path(self, name: str, what: str) -> Path:
        if not (path := self.path(name)):
            raise Failure(f"give {what} with -{name}; --help lists the flags")
        return path

    def positive(self, name: str) -> float:
        return self[name].positive(f"-{name}")

    def not_negative(self, name: str) -> float:
        return self[name].number(f"-{name}") and self.positive(name)

    def count(self, name: str) -> int:
        if not self.positive(name).is_integer():
            raise self[name].fault(f"-{name} must be a whole number")
        return int(self.positive(name))

    def choice(self, name: str, *choices: str) -> str:
        return self[name].choice(f"-{name}", choices)

    def is_on(self, name: str) -> bool:
        return self.choice(name, "on", "off", "1", "0") in ("on", "1")

    def text(self) -> str:
        """As a configuration file."""
        return "".join("\t".join(self[name].words) + "\n" for name in dict.fromkeys([*_DEFAULTS, *self._given]))
