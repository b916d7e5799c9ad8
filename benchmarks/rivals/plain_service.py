"""The plain way to serve siqr: solve_ivp in a process pool, and FastAPI's own JSON."""

import asyncio
import sys
from concurrent.futures import ProcessPoolExecutor

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel

from benchmarks.rivals.siqr import TIMES, with_solve_ivp
from lazaretto.service.machine import usable_cpus


class Scenario(BaseModel):
    parameters: dict[str, float]


def solve(beta: float, tolerance: float) -> dict[str, list[float]]:
    rows = with_solve_ivp(tolerance)(beta)
    return dict(zip("SIQR", rows.tolist(), strict=True), confirmed=rows[2:].sum(axis=0).tolist())


def serve(port: int, tolerance: float) -> None:
    app = FastAPI()

    @app.post("/v1/simulate", response_model=None)
    async def simulate(scenario: Scenario) -> object:
        loop, beta = asyncio.get_running_loop(), scenario.parameters["beta"]
        return {
            "time": TIMES.tolist(),
            "series": await loop.run_in_executor(pool, solve, beta, tolerance),
        }

    with ProcessPoolExecutor(usable_cpus()) as pool:
        uvicorn.run(app, port=port, log_level="error")


if __name__ == "__main__":
    serve(int(sys.argv[1]), float(sys.argv[2]))
