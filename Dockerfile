FROM python:3.11-slim AS build
# "redis,cplex" adds CPLEX's free edition.
ARG EXTRAS=redis
WORKDIR /source
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY assets assets
COPY data data
COPY robustsp robustsp
RUN python -m venv /opt/robustsp
RUN /opt/robustsp/bin/pip install --no-cache-dir -c requirements.lock ".[$EXTRAS]"
ENV NUMBA_CACHE_DIR=/var/cache/robustsp
RUN /opt/robustsp/bin/python -P -c "import robustsp.dashboard.jobs.preload"

FROM python:3.11-slim
COPY --from=build /opt/robustsp /opt/robustsp
COPY --from=build --chown=1000 /var/cache/robustsp /var/cache/robustsp
RUN useradd --uid 1000 --create-home robustsp && install -d -o robustsp /var/lib/robustsp
USER 1000
ENV PATH=/opt/robustsp/bin:$PATH ROBUSTSP_HOME=/var/lib/robustsp NUMBA_CACHE_DIR=/var/cache/robustsp
EXPOSE 8050
HEALTHCHECK --start-period=2m CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8050/health')"]
CMD ["gunicorn", "robustsp.dashboard.wsgi:create_server()", "--bind=0.0.0.0:8050", "--workers=1", "--threads=256", "--timeout=300", "--keep-alive=95", "--limit-request-line=8190", "--graceful-timeout=5", "--no-control-socket"]
