"""The names and spellings of the units that a config accepts.

Pint knows many more units, such as the grain `gr`, which are not accepted.
"""

_PREFIXES = {
    "a": "atto",
    "f": "femto",
    "p": "pico",
    "n": "nano",
    "u": "micro",
    "μ": "micro",
    "m": "milli",
    "c": "centi",
    "d": "deci",
    "k": "kilo",
    "M": "mega",
    "G": "giga",
    "T": "tera",
    "P": "peta",
}

# Pint's name, the symbol with the prefixes that it may take, and further spellings.
# Pint's name is a spelling too, with the same prefixes written out, and so are the plurals.
UNITS = (
    ("meter", "m", "fpnuμmcdk", "metre"),
    ("micron", "μ", "", ""),
    ("angstrom", "Å", "", "ångström Angstrom"),
    ("inch", "in", "", "inches"),
    ("foot", "ft", "", "feet"),
    ("liter", "L", "fpnuμm", "litre l"),
    ("cubic_centimeter", "cc", "", ""),
    ("second", "s", "afpnuμmk", "sec"),
    ("minute", "min", "", "mins"),
    ("hour", "h", "", "hr"),
    ("day", "d", "", ""),
    ("week", "week", "", ""),
    ("year", "yr", "kM", ""),
    ("hertz", "Hz", "mkMGT", ""),
    ("kelvin", "K", "nuμm", "Kelvin"),
    ("degree_Celsius", "°C", "", "celsius Celsius degC"),
    ("degree_Fahrenheit", "°F", "", "fahrenheit Fahrenheit degF"),
    ("delta_degree_Celsius", "delta_degC", "", ""),
    ("gram", "g", "uμmkM", ""),
    ("tonne", "t", "", ""),
    ("pound", "lb", "", ""),
    ("joule", "J", "afpnuμmkMG", "Joule"),
    ("erg", "erg", "", ""),
    ("calorie", "cal", "mk", ""),
    ("electron_volt", "eV", "mk", ""),
    ("british_thermal_unit", "Btu", "", "BTU"),
    ("watt", "W", "nuμmkMGTP", "Watt"),
    ("newton", "N", "pnuμmk", ""),
    ("dyne", "dyn", "", ""),
    ("pascal", "Pa", "kMG", ""),
    ("bar", "bar", "mk", ""),
    ("standard_atmosphere", "atm", "", ""),
    ("mole", "mol", "nuμmk", ""),
)


def _spellings() -> dict[str, str]:
    names: dict[str, str] = {}
    for name, symbol, prefixes, others in UNITS:
        for short in ("", *prefixes):
            long = _PREFIXES.get(short, "")
            words = [long + word for word in (name, *others.split())]
            words += [short + word for word in others.split() if len(word) <= 3]
            plurals = [f"{word}s" for word in words if len(word) > 1]
            names |= dict.fromkeys((short + symbol, *words, *plurals), long + name)
    return names


PINT_NAMES = _spellings()
