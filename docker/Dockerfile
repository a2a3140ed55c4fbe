# Build from the project's root: docker build -f docker/Dockerfile -t franker .
FROM python:3.13-slim AS build
RUN python -m venv /opt/franker
COPY requirements/s3.txt /src/requirements/
RUN /opt/franker/bin/pip install --no-cache-dir -r /src/requirements/s3.txt
COPY . /src
RUN /opt/franker/bin/pip install --no-cache-dir --no-deps /src && /opt/franker/bin/pip check

FROM python:3.13-slim
RUN useradd --uid 10001 --home-dir /var/lib/franker --create-home franker
COPY --from=build /opt/franker /opt/franker
# Without the thresholds, each thread would keep the memory of the largest batch that it has served.
ENV PATH=/opt/franker/bin:$PATH \
    MALLOC_MMAP_THRESHOLD_=400000 \
    MALLOC_TRIM_THRESHOLD_=1000000 \
    PYTHONUNBUFFERED=1 \
    FRANKER_DATA_DIR=/var/lib/franker
USER 10001
WORKDIR /var/lib/franker
EXPOSE 8000
# Granian is not to respawn a worker: one that refuses to start must end the container.
CMD ["granian", "--interface=wsgi", "--host=0.0.0.0", "--port=8000", "--blocking-threads=64", \
     "--workers-kill-timeout=15", "config.wsgi:application"]
