import pytest


@pytest.fixture(autouse=True)
def short_lived_java(monkeypatch):
    """A JVM that lives for minutes never earns back its optimising compiler."""
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
