"""Writes peer-answers.json: the Faddeeva function over the upper half plane. It needs scipy and mpmath."""

import json
from pathlib import Path

import mpmath
from scipy.special import voigt_profile, wofz

# Each edge between two methods (4.47, 8 and 16) has a value on it or on both sides of it.
U = [0, 1e-6, 0.3, -1, 1.7, 2.5, -3.3, 4.4, 4.5, 5.6, -7, 7.99, 8, 8.01, -11, 15.9, 16.1, 50, -1e3, 1e5, 1e9]
A = [0, 1e-12, 1e-5, 0.01, 0.2, 0.8, 2, 3.2, 4.5, 5.7, 7.99, 8.01, 11.4, 16.1, 300, 1e8]
mpmath.mp.dps = 80


def slope(z):
    """In the wings the two terms cancel, so SciPy's digits are too few."""
    z = mpmath.mpc(z)
    return complex(2j / mpmath.sqrt(mpmath.pi) - 2 * z * mpmath.exp(-z * z) * mpmath.erfc(-1j * z))


def point(z):
    return [z.real, z.imag, wofz(z).real, abs(wofz(z)), slope(z).real, -slope(z).imag]


def profile(fwhm_g, fwhm_l):
    x = [0, 0.2, -0.5, 1, 2, -4, 9, 30, 1000]
    widths = fwhm_g / float(mpmath.sqrt(8 * mpmath.log(2))), fwhm_l / 2
    return {
        "fwhm_g": fwhm_g,
        "fwhm_l": fwhm_l,
        "x": x,
        "y": list(voigt_profile(x, *widths) / voigt_profile(0, *widths)),
    }


answers = {
    "columns": ["u", "a", "Re w", "|w|", "by u", "by a"],
    "plane": [point(complex(u, a)) for a in A for u in U],
    "profiles": [profile(*widths) for widths in [(1, 0), (1, 1e-6), (1, 1), (0.1, 1), (1e-9, 1)]],
}
Path(__file__).with_name("peer-answers.json").write_text(json.dumps(answers))
