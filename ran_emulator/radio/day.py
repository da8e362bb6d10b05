"""The load of a real day."""

# Hours 0 to 23, over the peak: one LTE station in Barcelona, measured by CTTC over six days in 2018.
DAY_LOAD = (
    0.40, 0.33, 0.26, 0.15, 0.07, 0.05, 0.07, 0.16, 0.19, 0.26, 0.35, 0.48,
    0.61, 0.94, 1.00, 0.88, 0.74, 0.53, 0.34, 0.36, 0.36, 0.51, 0.53, 0.51,
)  # fmt: skip
