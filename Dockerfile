FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY service service
COPY client client
RUN python3 -m venv /opt/ulsched \
    && /opt/ulsched/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && /opt/ulsched/bin/python -m ulsched.precompile
COPY deploy/entrypoint.sh /opt/ulsched/bin/entrypoint.sh

FROM python:3.11-slim-bookworm
COPY --from=build /opt/ulsched /opt/ulsched
ENV ULSCHED_HOST=0.0.0.0
USER 10001:10001
EXPOSE 50051 9464
# Over HTTP, so that it also works with mutual TLS. The start period covers a full compile.
HEALTHCHECK --interval=10s --timeout=5s --start-period=300s \
    CMD ["/opt/ulsched/bin/entrypoint.sh", "--health"]
ENTRYPOINT ["/opt/ulsched/bin/entrypoint.sh"]
