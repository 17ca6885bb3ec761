from connectors.liquidfeedback.connector import LiquidFeedback

__all__ = ["LiquidFeedback"]
