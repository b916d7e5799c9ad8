"""An SIR outbreak in a boarding school, by NumPyro's NUTS through diffrax."""

from collections.abc import Callable, Sequence

import numpy as np

from lazaretto.models.arrays import Floats

PUPILS = 763


def with_numpyro(counts: Sequence[float], samples: int) -> Callable[[int], dict[str, Floats]]:
    """From a seed to one chain's draws. Only the first call compiles."""
    import diffrax
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions
    from numpyro.infer import MCMC, NUTS

    numpyro.enable_x64()
    days = jnp.arange(1.0, len(counts) + 1)

    def rates(_: float, state: jax.Array, given: tuple[float, float]) -> jax.Array:
        infections = given[0] * state[0] * state[1] / PUPILS
        return jnp.array([-infections, infections - given[1] * state[1]])

    def model() -> None:
        beta = numpyro.sample("beta", distributions.TruncatedNormal(2, 1, low=0, high=10))
        gamma = numpyro.sample("gamma", distributions.TruncatedNormal(0.4, 0.5, low=0, high=5))
        noise = numpyro.sample("beds.noise", distributions.Exponential(5))
        solved = diffrax.diffeqsolve(
            diffrax.ODETerm(rates),
            diffrax.Tsit5(),
            0.0,
            days[-1],
            0.1,
            jnp.array([PUPILS - 1.0, 1.0]),
            (beta, gamma),
            saveat=diffrax.SaveAt(ts=days),
            stepsize_controller=diffrax.PIDController(rtol=1e-6, atol=1e-6),
            # The faster adjoint for three unknowns.
            adjoint=diffrax.ForwardMode(),
            throw=False,
        )
        means = jnp.maximum(solved.ys[:, 1], 1e-6)
        reports = distributions.NegativeBinomial2(means, 1 / noise)
        numpyro.sample("beds", reports, obs=jnp.array(counts))

    @jax.jit
    def chain(key: jax.Array) -> dict[str, jax.Array]:
        kernel = NUTS(model, forward_mode_differentiation=True)
        sampler = MCMC(kernel, num_warmup=500, num_samples=samples, progress_bar=False)
        sampler.run(key)
        return sampler.get_samples()

    return lambda seed: {k: np.asarray(v) for k, v in chain(jax.random.key(seed)).items()}
