"""What a method is and how one runs: settings, frames, regions and slabs."""
