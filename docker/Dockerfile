# Build from the repository's root: docker build -f docker/Dockerfile .
FROM python:3.11-slim-bookworm

WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY analyses analyses
COPY frontend frontend
COPY uqweb uqweb
# constraints.txt pins the versions.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir -c constraints.txt ".[postgres,s3]" \
    && useradd --uid 10001 --create-home uqweb \
    && install -d -o uqweb -g uqweb -m 700 /data /data/files

USER 10001
WORKDIR /data
ENV UQWEB_DATA_DIR=/data UQWEB_HOST=0.0.0.0 UQWEB_PORT=8000 PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import http.client, os, sys; web = http.client.HTTPConnection('127.0.0.1', os.environ['UQWEB_PORT']); web.request('GET', '/healthz'); sys.exit(web.getresponse().status != 200)"]
ENTRYPOINT ["uqweb"]
CMD ["serve"]
