"""20 users browse a project of 1,000 runs, and then of 10,000, while jobs run. The target is a p95 under 300 ms.

    python -m tests.benchmarks.browsing [SECONDS [RUNS ...]]

Each user opens a page, reads it for 1 to 3 s, and opens the next. Two analyses compute all the while.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import random
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import django
import numpy as np
import requests

import analyses
from tests.serving import Server

USERS = 20
STUDIES = 20
READING = (1, 3)  # seconds
PER_PAGE = 25


class Site:
    """Fills the server's database from this process."""

    def __init__(self, server):
        os.environ.update(server.environment, DJANGO_SETTINGS_MODULE="uqweb.settings")
        django.setup()
        from tests.studies import ROD, queued_run, sampled
        from uqweb.accounts.models import User
        from uqweb.projects.models import Role
        from uqweb.projects.services import create_project
        from uqweb.studies.services import create_study

        self.url, self.runs = server.url, []
        owner, *others = self.users = [User.objects.create(username=f"user{number}") for number in range(USERS)]
        self.project = create_project(user=owner, name="Footbridge")
        for user in others:
            self.project.memberships.create(user=user, role=Role.EDITOR)
        self.studies = [create_study(project=self.project, user=owner, document=ROD) for _ in range(STUDIES)]
        self.result = analyses.run(ROD)["analyses"]["safety"]
        self.jobs = [queued_run(self.project, user, sampled(10**9)) for user in self.users[:2]]
        self.restart = lambda job: queued_run(self.project, job.started_by, job.document)

    def fill(self, size):
        from django.utils import timezone

        from uqweb.runs.models import Run

        now, versions = timezone.now(), [study.latest for study in self.studies]
        done = {"analysis": "safety", "status": "done", "result": self.result, "started": now, "finished": now}
        while (missing := size - len(self.runs)) > 0:
            runs = [
                Run(study=one.study, version=one, document=one.document, started_by=random.choice(self.users), **done)
                for one in random.choices(versions, k=min(missing, 500))
            ]
            self.runs += [run.pk for run in Run.objects.bulk_create(runs)]

    def keep_busy(self):
        for index, job in enumerate(self.jobs):
            job.refresh_from_db()
            if not job.is_active:
                self.jobs[index] = self.restart(job)

    def browser(self, user):
        from django.test import Client

        (client := Client()).force_login(user)
        session = requests.Session()
        session.trust_env = False
        session.cookies.update({name: cookie.value for name, cookie in client.cookies.items()})
        return session

    def pages(self):
        project = self.project.get_absolute_url()
        return {
            "projects": "/",
            "project": project,
            "run list": f"{project}runs/?page={random.randint(1, max(len(self.runs) // PER_PAGE, 1))}",
            "study": random.choice(self.studies).get_absolute_url(),
            "result": f"/runs/{random.choice(self.runs)}/",
            "running": random.choice(self.jobs).get_absolute_url(),
        }


def browse(site, session, until):
    """For each visit: the kind of page, its seconds, and whether it was served."""
    visits = []
    while time.sleep(random.uniform(*READING)) or time.monotonic() < until:
        kind, path = random.choice(list(site.pages().items()))
        start = time.perf_counter()
        try:
            served = session.get(site.url + path, allow_redirects=False, timeout=30).status_code == 200
        except requests.RequestException:
            served = False
        visits.append((kind, time.perf_counter() - start, served))
    return visits


def report(site, sessions, seconds):
    for path in site.pages().values():  # the first visit loads templates and Plotly
        sessions[0].get(site.url + path)
    until, kinds = time.monotonic() + seconds, defaultdict(list)
    with ThreadPoolExecutor(USERS) as pool:
        users = [pool.submit(browse, site, session, until) for session in sessions]
        while time.monotonic() < until:
            site.keep_busy()
            time.sleep(1)
    for kind, *visit in (visit for user in users for visit in user.result()):
        kinds[kind].append(visit)
        kinds["all"].append(visit)
    print(f"{f'{len(site.runs):,} runs':12} {'visits':>7} {'errors':>7} {'median ms':>10} {'p95 ms':>7}")
    for kind, visits in sorted(kinds.items()):
        times, served = np.transpose(visits)
        median, p95 = 1000 * np.percentile(times, [50, 95])
        print(f"{kind:12} {len(visits):7} {np.sum(served == 0):7} {median:10.0f} {p95:7.0f}")


def main(seconds=35, *sizes):
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        site = Site(server)
        sessions = [site.browser(user) for user in site.users]
        for size in sizes or (1000, 10_000):
            site.fill(size)
            report(site, sessions, seconds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
