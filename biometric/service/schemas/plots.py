"""The numbers that `plot=true` adds."""

from pydantic import BaseModel, Field

from biometric.service.schemas.fields import about


class Chart(BaseModel):
    """Lines whose points are evenly spaced along the horizontal axis."""

    unit: str = about("The unit of the horizontal axis.", "ms")
    span: list[float] = about("Where the first and the last point lie on that axis.", [0, 106.5])
    lines: list[list[float]] = about("Each line's values, in µV.", [[0.034, 0.039], [-0.03, -0.036]])


class Spectra(Chart):
    """Amplitude spectra."""

    unit: str = about("The unit of the horizontal axis.", "Hz")
    span: list[float] = about("Where the first and the last point lie on that axis.", [0, 1300])
    marks: list[float] = about("The frequencies to mark, such as the harmonics of F0.", [100, 200])


class Panel(BaseModel):
    """One stimulus of a session, with a line for each sub-average and channel."""

    stimulus: str = about("The stimulus.", "a")
    waveforms: Chart = Field(description="The traces over time.")
    spectra: Spectra = Field(description="Their spectra.")


class Overlay(Chart):
    """The mean of the enrolled sessions as the first line, and the probe as the second."""

    stimulus: str = about("The stimulus.", "a")


class Histogram(BaseModel):
    """Scores, counted in bins."""

    counts: list[int] = about("How many scores are in each bin.", [1, 2])
    edges: list[float] = about("The bins' edges. There is one more than there are bins.", [-89.0, -86.7, -84.4])


class DecisionPlot(BaseModel):
    """What a decision rested on."""

    overlays: list[Overlay] = Field(description="One for each stimulus.")
    strangers: Histogram = Field(description="The scores of strangers, from which the threshold comes.")
