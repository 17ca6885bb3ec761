from sandbox.liquidfeedback.server import LiquidFeedbackStandIn

__all__ = ["LiquidFeedbackStandIn"]
