"""Small simulations of the catalog, answered on every core and without FastAPI.

The server keeps every connection, and lends its socket to a web process for as long as only such
requests come. Anything else comes back unanswered, so refusals, jobs and limits stay in one place.
"""
