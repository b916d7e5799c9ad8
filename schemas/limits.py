"""How much one request may ask for."""

from pydantic import BaseModel, ConfigDict, PositiveInt


class Limits(BaseModel):
    """Each is a setting: `max_rows` is read from LAZARETTO_MAX_ROWS."""

    model_config = ConfigDict(frozen=True)

    max_compartments: PositiveInt = 500
    max_flows: PositiveInt = 5_000
    max_groups: PositiveInt = 10_000
    max_expression_length: PositiveInt = 5_000
    max_expression_depth: PositiveInt = 100
    max_model_terms: PositiveInt = 1_000_000
    max_interventions: PositiveInt = 1_000
    max_schedule_points: PositiveInt = 100_000
    max_thresholds: PositiveInt = 1_000
    max_rows: PositiveInt = 100_000
    max_result_numbers: PositiveInt = 20_000_000
    max_steps: PositiveInt = 5_000_000
    max_events: PositiveInt = 100_000
    max_exact_events: PositiveInt = 100_000_000
    max_runs: PositiveInt = 1_000_000
    max_working_bytes: PositiveInt = 2_000_000_000
    max_file_bytes: PositiveInt = 100_000_000
    max_sbml_bytes: PositiveInt = 10_000_000
    max_sheet_cells: PositiveInt = 10_000_000
