from lakestock.cli import start

start()
