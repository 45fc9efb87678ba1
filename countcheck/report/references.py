"""The works that a Methods section may cite."""

WORKS = {
    "Akaike 1974": (
        "Akaike, H. (1974). A new look at the statistical model identification. IEEE Transactions on Automatic "
        "Control 19, 716–723."
    ),
    "Bolker et al. 2009": (
        "Bolker, B. M., Brooks, M. E., Clark, C. J., Geange, S. W., Poulsen, J. R., Stevens, M. H. H. and White, "
        "J.-S. S. (2009). Generalized linear mixed models: a practical guide for ecology and evolution. Trends in "
        "Ecology and Evolution 24, 127–135."
    ),
    "Box and Cox 1964": (
        "Box, G. E. P. and Cox, D. R. (1964). An analysis of transformations. Journal of the Royal Statistical "
        "Society B 26, 211–252."
    ),
    "Breslow and Day 1980": (
        "Breslow, N. E. and Day, N. E. (1980). Statistical Methods in Cancer Research, Volume I: The Analysis of "
        "Case-Control Studies. IARC, Lyon."
    ),
    "Cameron and Trivedi 2013": (
        "Cameron, A. C. and Trivedi, P. K. (2013). Regression Analysis of Count Data, 2nd edition. Cambridge "
        "University Press."
    ),
    "Dunn and Smyth 1996": (
        "Dunn, P. K. and Smyth, G. K. (1996). Randomized quantile residuals. Journal of Computational and "
        "Graphical Statistics 5, 236–244."
    ),
    "Dunn and Smyth 2005": (
        "Dunn, P. K. and Smyth, G. K. (2005). Series evaluation of Tweedie exponential dispersion model densities. "
        "Statistics and Computing 15, 267–280."
    ),
    "Ferrari and Cribari-Neto 2004": (
        "Ferrari, S. and Cribari-Neto, F. (2004). Beta regression for modelling rates and proportions. Journal of "
        "Applied Statistics 31, 799–815."
    ),
    "Kubinec 2023": (
        "Kubinec, R. (2023). Ordered beta regression: a parsimonious, well-fitting model for continuous data with "
        "lower and upper bounds. Political Analysis 31, 519–536."
    ),
    "Liang and Zeger 1986": (
        "Liang, K.-Y. and Zeger, S. L. (1986). Longitudinal data analysis using generalized linear models. "
        "Biometrika 73, 13–22."
    ),
    "Lin and Liu 2022": (
        "Lin, Z. and Liu, D. (2022). Model diagnostics of discrete data regression: a unifying framework using "
        "functional residuals. Preprint."
    ),
    "MacKinnon et al. 2023": (
        "MacKinnon, J. G., Nielsen, M. Ø. and Webb, M. D. (2023). Fast and reliable jackknife and bootstrap "
        "methods for cluster-robust inference. Journal of Applied Econometrics 38, 671–694."
    ),
    "McCullagh and Nelder 1989": (
        "McCullagh, P. and Nelder, J. A. (1989). Generalized Linear Models, 2nd edition. Chapman and Hall."
    ),
    "Mundlak 1978": "Mundlak, Y. (1978). On the pooling of time series and cross section data. Econometrica 46, 69–85.",
    "Newey and West 1987": (
        "Newey, W. K. and West, K. D. (1987). A simple, positive semi-definite, heteroskedasticity and "
        "autocorrelation consistent covariance matrix. Econometrica 55, 703–708."
    ),
    "Rayner et al. 2021": (
        "Rayner, J. C. W., Rippon, P., Suesse, T. and Thas, O. (2021). Smooth tests of goodness of fit for the "
        "distributional assumption of regression models. NIASRA Working Paper 16-21."
    ),
    "White 1982": "White, H. (1982). Maximum likelihood estimation of misspecified models. Econometrica 50, 1–25.",
    "Wood 2017": (
        "Wood, S. N. (2017). Generalized Additive Models: An Introduction with R, 2nd edition. Chapman and Hall/CRC."
    ),
}


class Citations:
    """Gives a citation for the text, and remembers it for the list."""

    def __init__(self) -> None:
        self._cited: set[str] = set()

    def __call__(self, *works: str) -> str:
        self._cited.update(works)
        return f"({'; '.join(works)})"

    @property
    def references(self) -> list[str]:
        return [WORKS[each] for each in sorted(self._cited)]
