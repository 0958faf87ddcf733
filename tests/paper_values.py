"""The paper's example (Fig. 1's chain above a star, coupling "all"), solved without this package.

The values come from dense GTH elimination and dense eigenvalues in NumPy. They are good to about
1e-12, λ₂ to 1e-9, and the optima to the digits given.
"""

POINT = {
    "omega": 0.5,
    "imbalance": 0.0594417683279,
    "imbalance_intra": 0.0431869720484,
    "imbalance_inter": 0.0408437175982,
    "max_pi": 0.225992665904,
    "lambda2_modulus": 0.809016994375,
    "lambda2_real": 0.784755417841,
    "pi": [
        [
            0.177977997713,
            0.0819486613304,
            0.0452687196877,
            0.0312582311423,
            0.0259067071488,
            0.0238626237136,
            0.0230818974015,
            0.0227838019006,
            0.0226702417097,
            0.0226276566381,
            0.0226134616143,
        ],
        [
            0.225992665904,
            0.0522739639604,
            0.0339339931391,
            0.0269287488664,
            0.0242529868696,
            0.023230945152,
            0.022840581996,
            0.0226915342455,
            0.0226347541501,
            0.0226134616143,
            0.0226063641024,
        ],
    ],
}

OPTIMA = {
    "imbalance": {"omega": 0.402095, "value": 0.06155897},
    "lambda2_modulus": {"omega": 0.4, "value": 0.8},
    "lambda2_real": {"omega": 0.380824, "value": 0.7706091},
}
