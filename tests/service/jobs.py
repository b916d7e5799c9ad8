"""Driving jobs as a client does."""

import psutil

from tests.helpers import single
from tests.servers import eventually

ENDLESS = {"model": single("sin(t)"), "days": 1e12, "step": 1e12}
STUDY = {
    "scenario": {"model": "asiqr"},
    "uncertain": [{"target": "beta", "distribution": {"kind": "uniform", "lower": 1, "upper": 2}}],
    "metrics": ["peak.H", "total_infected"],
    "runs": 8000,
    "seed": 1,
}


def submit(client, operation, request, **options):
    reply = client.post("/v1/jobs", json={"operation": operation, "request": request}, **options)
    assert reply.status_code == 202, reply.text
    return reply.headers["location"]


def state(client, job):
    return client.get(job).json()


def ended(client, job):
    eventually(lambda: state(client, job)["finished"])
    return state(client, job)


def result_of(client, job, **options):
    ended(client, job)
    return client.get(f"{job}/result", **options)


def wait_until_midway(client, job):
    eventually(lambda: state(client, job)["progress"] > 0)
    assert state(client, job)["status"] == "running"


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
