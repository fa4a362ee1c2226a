from nestsched.commands.main import run

if __name__ == "__main__":
    run()
