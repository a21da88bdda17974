"""Figure 1: the neuron, and how it passes on a signal."""

import numpy as np
from matplotlib.figure import Figure

from ..files import select
from ..plots.common import curves, log_ticks, zero_line
from ..plots.style import letter, page
from ..plots.tables import theory_curves
from .claims import Claims, power, slope
from .work import Work


def draw(work: Work, claims: Claims) -> Figure:
    figure, (a, b, c, d, e, f) = page(2, 3)
    by, ensemble = ["rapidness"], work.size.ensemble
    curves(a, work.theory("drift", "drift --rapidness 1,3,30"), "voltage", "dv_dt_per_ms", by, "-")
    zero_line(a)
    a.set(title="fixed points", ylim=(-0.06, 0.1))
    for axes, panel, name, line in (
            (b, "b", "constant input", "--current 0.1 --duration-s 0.25"),
            (c, "c", "fluctuating input", "--current -0.05 --sigma 0.2 --duration-s 0.25")):
        theory_curves(axes, work.theory(f"trace-{panel}", f"trace --rapidness 1,3,30 {line}"),
                      "time_ms", "voltage", by)
        axes.set_title(name)

    track = work.theory("track", f"track --rapidness 1,30 --rate-hz 10 --neurons {4 * ensemble}")
    track.pop("rate_hz_se")
    curves(d, track, "time_ms", "rate_hz", by, "-")
    first = select(track, track["rapidness"] == 1)
    d.fill_between(first["time_ms"], -12, 12 * first["stimulus"] - 12, color="grey", linewidth=0)
    d.set(title="an ensemble; stimulus in grey", xscale="linear", yticks=[0, 10, 20, 30])

    response = "response --rapidness 1,3,10,30 --rate-hz 1"
    simulated = f"{response} --freq-hz 1,5,20 --neurons {ensemble}"
    curves(e, work.theory("response-simulated", simulated), "freq_hz",
           "simulated_gain", by, "s", named=False)
    theory_curves(e, work.theory("response", f"{response} --freq-hz 0.3:3000:60:log"), "freq_hz",
                  "gain", by)
    e.set(title="response to the mean, at 1 Hz", ylim=(0.01, 200))

    information, by = "information --rate-hz 1,2,5 --band-hz 500", ["network_rate_hz"]
    curves(f, work.theory("information-simulated", f"{information} --rapidness 1,10 --neurons "
                          f"{ensemble}"), "rapidness", "simulated_bits_per_s", by, "s", named=False)
    theory_curves(f, work.theory("information", f"{information} --rapidness 1:1000:13:log"),
                  "rapidness", "bits_per_s", by)
    log_ticks(f, x=True)
    f.set_title("information below 500 Hz")
    for axes in (b, c):
        axes.set_ylabel("voltage")
    a.set_xlabel("voltage")
    letter(figure.axes, "abcdef")

    wide = work.theory("information-wide", "information --rate-hz 10 --rapidness 10,100,1000,10000")
    gains = np.diff(wide["bits_per_s"])
    claims.value("The information rate grows as log r: gain in the decade to r = 10⁴ over that "
                 "before, without a band limit", 1, (gains[2] / gains[1], 0))
    breakdown = work.theory("breakdown", "breakdown --indegree 100,1000,10000 --rate-hz 10")
    claims.value("The diffusion approximation fails at r ∝ K^x (ours: `r_breakdown`)", 0.5,
                 (power(breakdown, "indegree", "r_breakdown")[0], 0))
    fast = work.theory("response-fast", "response --rapidness 10 --rate-hz 10 --freq-hz 1e5,1e6")
    claims.value("The response to the mean falls as f^x at high frequencies", -2,
                 (slope(np.log(fast["freq_hz"]), np.log(fast["gain"]), np.zeros(2))[0], 0))
    return figure
