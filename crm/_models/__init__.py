"""The models. Each describes its total to the engine and holds no numerics of its own."""
