FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml requirements.txt README.md LICENSE ./
COPY .ci/wheel.py .ci/
COPY lazaretto lazaretto
COPY schemas schemas
COPY models models
COPY service service
RUN python -m venv /opt/lazaretto \
    && /opt/lazaretto/bin/pip install --no-cache-dir --constraint requirements.txt '.[cluster,mcp,parquet]' \
    && /opt/lazaretto/bin/python -P -m lazaretto.models.engine.native.compiler --portable

FROM python:3.13-slim
COPY --from=build /opt/lazaretto /opt/lazaretto
# The engine's compiling is finished for the CPU that it runs on, so its cache is a volume.
RUN install -d -o 10001 -g 10001 /var/lib/lazaretto
ENV PATH=/opt/lazaretto/bin:$PATH \
    LAZARETTO_HOST=0.0.0.0 \
    LAZARETTO_CACHE_DIR=/var/lib/lazaretto/cache \
    LAZARETTO_DATA_DIR=/var/lib/lazaretto/data
USER 10001:10001
VOLUME /var/lib/lazaretto
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=6s --start-period=120s CMD ["python", "-m", "lazaretto.service.probe"]
CMD ["lazaretto", "serve"]
