"""Strategies for random rational laws in three species, and for what their reactions consume."""

from hypothesis import strategies as st

NAMES = "ABC"


def product(most):
    factors = st.lists(st.sampled_from(NAMES), max_size=most)
    return st.builds(lambda k, names: "*".join([f"{k:.3g}", *names]), st.floats(0.05, 20), factors)


polynomials = st.builds(
    lambda k, terms: f"({k:.3g} + {' + '.join(terms)})",
    st.floats(0.1, 30),
    st.lists(product(3), min_size=1, max_size=3),
)
hills = st.builds("({1}^{2} + {0}^{2})".format, st.sampled_from(NAMES), st.integers(1, 6), st.integers(1, 7))
nested = st.builds("(1 + {}/{})".format, product(1), polynomials)
denominators = st.lists(st.one_of(polynomials, hills, nested), max_size=2)
terms = st.builds(lambda top, below: "/".join([top, *below]), product(3), denominators)
laws = st.lists(terms, min_size=1, max_size=2).map(" + ".join).filter(lambda law: "/" in law)
taken = st.lists(st.sampled_from("AB"), max_size=3)
