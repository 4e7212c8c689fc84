"""Functions beyond the reference set, in the form of its entries but without known indices."""


def _uniform(**ranges):
    return {
        name: {"dist": "uniform", "lower": lower, "upper": upper}
        for name, (lower, upper) in ranges.items()
    }


def _scattering(dist, **moments):
    return {name: {"dist": dist, "mean": mean, "std": std} for name, (mean, std) in moments.items()}


def _unit(count):
    return _uniform(**{f"x{i}": (0, 1) for i in range(1, count + 1)})


_FORCE = "(P*S + 19.62*M - k*V/S)"
_VOLUME = f"(S/(2*k)*(sqrt({_FORCE}**2 + 4*k*P*V*Ta/T) - {_FORCE}))"
_BASE = "(b*(Rc2 + 9))"
_SUM = " + ".join(f"{0.85**i:.4f}/x{i}**2" for i in range(1, 19))

# These were looked at while the method was developed. ``noise`` is in standard deviations of y.
DEVELOPMENT = {
    "piston": {
        "inputs": _uniform(
            M=(30, 60), S=(0.005, 0.02), V=(0.002, 0.01), k=(1e3, 5e3), P=(9e4, 11e4)
        )
        | _uniform(Ta=(290, 296), T=(340, 360)),
        "y": f"2*pi*sqrt(M/(k + S**2*P*V*Ta/(T*{_VOLUME}**2)))",
    },
    "resonance": {
        "inputs": _uniform(m=(0.8, 1.2), k=(0.7, 1.3), w=(0.6, 1.2), d=(0.15, 0.3)),
        "y": "1/sqrt((k - m*w**2)**2 + (d*w)**2)",
    },
    "governing_mode": {
        "inputs": _scattering("normal", a=(1, 0.1), b=(1, 0.1), c=(1, 0.1), F=(1, 0.1)),
        "y": "F*maximum(1/(a*b**2), 1.05/c**2)",
    },
    "sheets": {
        "inputs": _uniform(**{f"x{i}": (0.8, 1.2) for i in range(1, 19)}),
        "y": f"1/sqrt({_SUM})",
    },
    "ridge": {"inputs": _unit(5), "y": "sin(2*x1 + 3*x2 - 2*x3 + x4) + 0.5*x5"},
    "noisy_bowl": {
        "inputs": _unit(5),
        "y": "8*(x1 - 0.5)**2 + x2*x3*2 + exp(x4) + 0.6*x5",
        "noise": 0.35,
    },
    "contact": {
        "inputs": _scattering("lognormal", F=(1, 0.25), k=(1, 0.15), gap=(1, 0.1), c=(5, 1)),
        "y": "c*maximum(F/k - gap, 0) + F",
    },
    "buckling": {
        "inputs": _uniform(F=(0.5, 1.3), E=(0.9, 1.1), t=(0.9, 1.1), e=(0, 1)),
        "y": "where(F > E*t**3, 1.5 + e + F, F/(E*t) + 0.1*e)",
    },
}

# These were only run to confirm the finished method.
CONFIRMATION = {
    "circuit": {
        "inputs": _uniform(
            R1=(50, 150), R2=(25, 70), Rf=(0.5, 3), Rc1=(1.2, 2.5), Rc2=(0.25, 1.2), b=(50, 300)
        ),
        "y": f"((12*R2/(R1 + R2) + 0.74)*{_BASE} + 11.35*Rf + 0.74*Rf*{_BASE}/Rc1)/({_BASE} + Rf)",
    },
    "oscillator": {
        "inputs": _scattering(
            "normal",
            m=(1, 0.05),
            c1=(1, 0.1),
            c2=(0.1, 0.01),
            r=(0.5, 0.05),
            F=(1, 0.2),
            t=(1, 0.2),
        ),
        "y": "3*r - abs(2*F/(c1 + c2)*sin(sqrt((c1 + c2)/m)*t/2))",
    },
    "fatigue": {
        "inputs": _scattering("lognormal", S=(200, 30), Kt=(2, 0.2), C=(1, 0.3), m=(3, 0.05))
        | _scattering("gumbel", mean=(80, 20)),
        "y": "1e12*C*(Kt*S/(1 - mean/600))**(-m)",
    },
    "von_mises": {
        "inputs": _scattering("normal", sx=(60, 40), sy=(20, 40), txy=(10, 25), t=(1, 0.08)),
        "y": "sqrt(sx**2 - sx*sy + sy**2 + 3*txy**2)/t",
    },
    "damped_wave": {
        "inputs": _uniform(A=(1, 2), w=(4, 9), d=(0.1, 1), t=(0.5, 1), p=(0, 1)),
        "y": "A*exp(-d*t)*cos(w*t + p)",
    },
    "pure_couplings": {
        "inputs": _unit(6),
        "y": "(2*x1 - 1)*(2*x2 - 1) + 0.7*(2*x3 - 1)*(2*x4 - 1) + 0.3*sin(6*x5)*x6",
    },
    "noisy_plateau": {
        "inputs": _unit(4),
        "y": "1/(1 + exp(-12*(x1 + 0.5*x2 - 0.75))) + 0.4*x3 + 0.3*x4**2",
        "noise": 0.2,
    },
    "slip": {
        "inputs": _scattering("normal", H=(1, 0.2), N=(3, 0.3), k=(1, 0.1))
        | _uniform(mu=(0.3, 0.5)),
        "y": "H/k + where(H > mu*N, 2, 0)",
    },
}
