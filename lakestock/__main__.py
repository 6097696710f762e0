from lakestock.cli import main

main()
