# From the project's root: docker build -f deploy/Dockerfile -t timereach [--build-arg EXTRAS=plot] .
FROM python:3.12.11-slim-bookworm AS build
ARG EXTRAS=""
WORKDIR /source
COPY . .
RUN python -m venv /opt/timereach && /opt/timereach/bin/pip install --no-cache-dir ".${EXTRAS:+[$EXTRAS]}"
RUN python -m compileall -q /opt/timereach/lib/python*/site-packages/timereach

FROM python:3.12.11-slim-bookworm
# The cache stays writable: on another CPU, numba compiles at first use and adds to it.
ENV PATH=/opt/timereach/bin:$PATH NUMBA_CACHE_DIR=/var/cache/timereach PYTHONUNBUFFERED=1
RUN useradd --uid 10001 --user-group --create-home timereach \
    && install -d -o timereach -g timereach /state /token /var/cache/timereach
COPY --from=build /opt/timereach /opt/timereach
COPY --chmod=644 deploy/demo.sh /opt/
USER 10001:10001
WORKDIR /home/timereach
RUN timereach prepare
VOLUME /state
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8080/healthz', timeout=4)"]
ENTRYPOINT ["timereach"]
# This address needs a token: set TIMEREACH_TOKEN.
CMD ["run", "--http", "0.0.0.0:8080", "--state", "/state"]
