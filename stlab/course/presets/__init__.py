"""Each paper's sizes and schedules in every profile. docs/results.md says how they were chosen."""
