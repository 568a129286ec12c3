"""The scenario file: an airship, a mission, and the conditions of a simulated flight."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from blimpctl.config.airship import Airship, load_airship
from blimpctl.config.base import (
    Document,
    NonNegative,
    Positive,
    Section,
    Vector,
    folder_of,
    load_toml,
    locate,
    suggest,
    validate,
)
from blimpctl.config.control import ControllerName
from blimpctl.config.drive import servo_groups
from blimpctl.config.flaws import ORDINARY, Flaws
from blimpctl.config.mission import Mission
from blimpctl.errors import BlimpError


def _loaded(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    try:
        return load_airship(locate("airship", value, folder_of(info)))
    except BlimpError as error:
        raise ValueError(str(error)) from None


NamedAirship = Annotated[Airship, BeforeValidator(_loaded)]


class Start(Section):
    """At rest, near the start of the mission and facing along it."""

    behind_m: float = Field(0.6, ge=-1000, le=1000)
    position_m: Vector | None = None  # in place of behind_m
    spread_m: NonNegative = Field(0.3, le=1000)
    yaw_deg: float | None = None
    yaw_spread_rad: NonNegative = 0.5
    tilt_spread_rad: NonNegative = Field(0.0, le=1)
    lead_in: bool = False  # join the mission from the start, as `blimpctl fly` does


class Sensors(Section):
    rate_hz: float = Field(100, ge=0.5, le=100)
    position_rate_hz: float | None = Field(None, ge=0.5, le=100)
    position_noise_m: NonNegative = Field(0.001, le=10)
    position_error_m: NonNegative = Field(0.0, le=10)  # uniform, ± on each axis
    attitude_noise_rad: NonNegative = Field(0.001, le=1)
    velocity: Literal["none", "linear", "full"] = "linear"
    velocity_rate_hz: float | None = Field(None, ge=0.5, le=100)
    velocity_noise_m_s: NonNegative = Field(0.005, le=10)
    rate_noise_rad_s: NonNegative = Field(0.005, le=10)


class Radio(Section):
    delay_s: float = Field(0.05, ge=0, le=1)
    loss: float = Field(0.0, ge=0, lt=1)


class Wind(Section):
    speed_m_s: NonNegative = Field(0.0, le=30)
    from_deg: float | None = None  # left out: spread round the compass over the flights
    gust_m_s: NonNegative = Field(0.0, le=10)  # standard deviation on each axis
    gust_time_s: Positive = Field(10.0, ge=0.1)


class Truth(Section):
    """How the simulated airship differs from its file. The controller is not told."""

    airship: NamedAirship | None = None  # the file that the simulated one is built from, if not the same
    heaviness_g: tuple[float, ...] = Field((0.0,), min_length=1)  # added; the flights take these in turn
    mass_scale: float = Field(1.0, ge=0.1, le=10)
    drag_scale: float = Field(1.0, ge=0, le=10)
    thrust_scale: float = Field(1.0, ge=0, le=10)

    @field_validator("heaviness_g", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value


class Simplified(Section):
    """The paper's simplified model, flown once for each `epsilon_p` with the gains given here."""

    step_s: float = Field(0.0005, ge=1e-5, le=0.01)
    epsilon_p: tuple[Positive, ...] = Field((1.0, 0.1), min_length=1, max_length=8)
    epsilon_k: Positive = 1.0
    epsilon_o: Positive = 1.0
    k: Vector = (0.1, 0.1, 0.1)
    delta: Vector = (0.2, 0.01, 0.01)
    rho: tuple[float, float, float, float, float, float] = (5, 0, 5, 5, 5, 5)
    m_hat: Positive = 10.0


class PaperTable(Section):
    """The worst errors of the paper's real flights, shown beside the result."""

    label: str
    x: float
    y: float
    z: float
    norm: float


class Scenario(Document):
    name: str = Field("scenario", min_length=1, max_length=60)
    description: str = ""
    airship: NamedAirship = Field("reference", validate_default=True)
    controller: ControllerName | None = None  # left out: the airship's
    flights: int = Field(15, ge=1, le=1000)
    seed: int = Field(0, ge=0)
    duration_s: float = Field(160.0, ge=0.1, le=36000)
    score_after_s: NonNegative | None = None  # left out: the second half
    real: bool | tuple[str, ...] = False  # every flaw at its ordinary size, or only these kinds
    mission: Mission
    start: Start = Start()
    sensors: Sensors = Sensors()
    radio: Radio = Radio()
    wind: Wind = Wind()
    truth: Truth = Truth()
    flaws: Flaws = Flaws()
    simplified: Simplified | None = None
    paper_table: PaperTable | None = None

    @field_validator("real", mode="before")
    @classmethod
    def _known_flaws(cls, value: Any) -> Any:
        if isinstance(value, bool):
            return value
        kinds = [
            str(kind).strip().lower() for kind in (value if isinstance(value, list | tuple) else [value])
        ]
        if kinds in (["true"], ["false"]):
            return kinds == ["true"]
        for kind in kinds:
            if kind not in ORDINARY:
                raise ValueError(
                    f"give true, false or a list of flaws, not '{kind}'; {suggest(kind, list(ORDINARY))}"
                )
        return kinds

    @field_serializer("flaws")
    def _given_sizes(self, flaws: Flaws) -> dict[str, Any]:
        return flaws.model_dump(mode="json", exclude_unset=True)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scored_from > self.duration_s - 0.02:
            raise ValueError("score_after_s: must be less than duration_s, or nothing is scored")
        if max(map(abs, self.truth.heaviness_g)) / 1000 > 0.5 * self.airship.hull.mass:
            raise ValueError("truth.heaviness_g: more than half the airship's mass; is it in grams?")
        told, true = self.airship.engines, self.true_airship.engines
        if len(told) != len(true) or len(servo_groups(told)) != len(servo_groups(true)):
            raise ValueError(
                "truth.airship: must have as many motors and servos as the airship that is flown"
            )
        if self.simplified and self.flaw_sizes != Flaws():
            raise ValueError("the simplified model has no parts to be flawed; remove real and [flaws]")
        return self

    @property
    def true_airship(self) -> Airship:
        return self.truth.airship or self.airship

    @property
    def flaw_sizes(self) -> Flaws:
        return self.flaws.over(ORDINARY if self.real is True else self.real or ())

    @property
    def scored_from(self) -> float:
        return self.duration_s / 2 if self.score_after_s is None else self.score_after_s

    def flown_airship(self) -> Airship:
        """The airship with this scenario's choice of controller, and with a tracker even if it owns none."""
        control = self.airship.control
        chosen = control.model_copy(update={"controller": self.controller or control.controller})
        pose = self.airship.pose
        tracked = pose.model_copy(update={"source": "sim"}) if pose.source == "none" else pose
        return self.airship.model_copy(update={"control": chosen, "pose": tracked})

    def changed(self, **changes: Any) -> "Scenario":
        """A validated copy with other values. A dict changes only the keys that it names in a table."""
        data = dict(self)
        for key, value in changes.items():
            merge = isinstance(value, dict) and isinstance(data.get(key), Section) and key != "mission"
            if merge:
                value = {name: getattr(data[key], name) for name in data[key].model_fields_set} | value
            data[key] = value
        return validate(data, Scenario, self.name)


def load_scenario(name_or_path: str | Path) -> Scenario:
    """Load a scenario file, or a bundled one such as `paper-exp1`."""
    return load_toml(locate("scenario", name_or_path), Scenario)
