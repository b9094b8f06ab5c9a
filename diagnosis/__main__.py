from diagnosis.cli import main

main()
