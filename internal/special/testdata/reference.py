"""Writes reference.txt with mpmath: python3 reference.py > reference.txt

Each line holds a function, a derivative's order, two operands and the value.
The precision is high enough for the textbook formulas to survive cancellation.
"""
from mpmath import erfc, exp, log, log1p, loggamma, mp, mpf, npdf, psi, sqrt

mp.dps = 400


def show(name, order, a, b, value):
    print(name, order, repr(a), repr(b), repr(float(value.real)))


for a in [-1e8, -12345.6, -50, -20.1, -19.9, -9.3, -4.1, -3.9, -2.01, -1.99, -0.7, 0, 0.4, 2.2, 8.3, 21.7, 36.9, 40]:
    x = mpf(a)
    cdf = erfc(-x / sqrt(2)) / 2
    h = npdf(x) / cdf
    for order, value in enumerate([log(cdf), h, -h * (x + h), h * ((x + h) * (x + 2 * h) - 1)]):
        show("LogPhi", order, a, 0, value)

for a in [-700.5, -37, -1, 1e-9, 2.5, 37, 709.5]:
    show("Exp", 0, a, 0, exp(a))
    show("InvLogit", 0, a, 0, 1 / (1 + exp(-a)))
    show("Log1pExp", 0, a, 0, log1p(exp(a)))

for a in [5e-324, 1e-310, 0.3, 1e308]:
    show("Log", 0, a, 0, log(a))

for a in [1e-300, 1e-8, 0.3, 5, 11.9, 12, 431.5, 1e8, 1e17, 1e300]:
    for b in [0, 1e-7, 0.5, 1, 7, 2000, 1e9] + [-0.25] * (a > 0.25):
        show("LogRising", 0, a, b, loggamma(mpf(a) + b) - loggamma(a))
        show("DigammaRising", 0, a, b, psi(0, mpf(a) + b) - psi(0, a))

mp.dps = 40
for a in [-100.3, -2.75, -1e-6, 1e-60, 1e-3, 0.5, 1, 3.7, 11.99, 12, 250, 1e9, 1e90]:
    show("Lgamma", 0, a, 0, loggamma(a))
    for order in range(1, 5):
        show("Lgamma", order, a, 0, psi(order - 1, a))
